"""Figures of a stored run. `kinds` lists them."""
