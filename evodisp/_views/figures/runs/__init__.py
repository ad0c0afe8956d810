"""Figures of a stored run. `kinds` lists them, and `dynamics` picks who draws them."""
