"""Densities with the traits held fixed: attractors, time series, contests and distributions."""
