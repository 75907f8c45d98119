"""HiGHS, and the search for integer variables."""
