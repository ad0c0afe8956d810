"""The tolerances that several parts of the engine share, one for each meaning."""

# Rounding, as shares of the gross: the sum of the magnitudes of the terms that make up a value.
LAST_BITS = 4e-16  # no result can be known better
ROUNDING = 1e-14  # what may be left after a long calculation
NO_GROWTH = 1e-11  # what may be left in an eigenvalue, or in its slope, at a solved equilibrium

# The relative error in one step of an orbit, and what those may add up to in a period. Fitness on
# a cycle is a small difference from 1 in a multiplier, and so needs them to be tiny.
STEP_ERROR, PERIOD_ERROR = 1e-11, 1e-10
NUDGE = 1e-5  # the relative step of a central difference: about the cube root of rounding

# Small densities, as shares of the largest or the ordinary density of their kind.
MINOR = 1e-3  # a change in a smaller one is measured against this share, and not against itself
TRACE = 1e-30  # a smaller one acts on nothing else, but may still grow
VANISHED = 1e-100  # this is below any trough that a population comes back from

# Rates that pass their limits by no more than rounding are admissible.
FRACTION_SLACK = 1e-12  # for a loss, or a sum of fractions
RATE_SLACK = 1e-9  # of the largest rate, for a difference that should not fall below 0
