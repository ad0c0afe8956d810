"""A guard against rounding that all of theory shares."""

TINY = 1e-300  # stands in for 0 in a divisor or a logarithm, just above the smallest float
