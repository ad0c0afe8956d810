"""The compiled core: the one place that imports numba."""
