"""Singular strategies: finding them, and telling their kind."""
