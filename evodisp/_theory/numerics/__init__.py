"""Numerical methods that know nothing of ecology."""
