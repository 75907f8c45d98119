"""A sparse simplex solver, for programmes that take less time to solve again than HiGHS takes to start.

Only `solving.solve_from` is called from Python. These modules load Numba, so import it only where it is needed.
"""
