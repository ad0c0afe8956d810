"""Vectors, matrices and eigenvalues. Nothing here knows of ecology."""
