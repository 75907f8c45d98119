"""Compiled solvers for a home's day. All but `inputs` import Numba, so import them only where they are needed."""
