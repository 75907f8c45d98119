"""A sparse simplex solver, for programmes that take less time to solve again than HiGHS takes to start.

These modules load Numba, so import them only where they are needed.
"""
