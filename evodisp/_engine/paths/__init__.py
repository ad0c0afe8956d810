"""Residents that never repeat, because of chaos or noise: all is measured along their path."""
