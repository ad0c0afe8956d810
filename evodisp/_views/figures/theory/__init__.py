"""Figures of what the analyses return. `analyses` picks one by the result's type."""
