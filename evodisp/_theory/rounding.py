"""Numbers that only guard against rounding, and that all of theory shares."""

TINY = 1e-300  # stands in for 0 in a divisor or a logarithm, just above the smallest float
CYCLE_SAMPLES = 256  # evenly spaced ones give the means of a smooth cycle to rounding
