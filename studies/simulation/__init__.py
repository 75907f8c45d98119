"""A study with its input read, each case run day by day, and the verdict and money that result."""
