"""Linear and mixed-integer programmes: HiGHS, and a compiled simplex solver for those that are solved many times."""
