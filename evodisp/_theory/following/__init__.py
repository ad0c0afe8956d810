"""Singular strategies and coalitions along a parameter. `diagram` is the way in."""
