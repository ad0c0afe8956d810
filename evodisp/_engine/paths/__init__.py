"""Residents whose densities never repeat, because of environmental noise or chaos.

Their *path* is one long stretch of their trajectory. Invasion fitness is a rare mutant's mean
growth rate along it (its Lyapunov exponent), and has a standard error.
"""
