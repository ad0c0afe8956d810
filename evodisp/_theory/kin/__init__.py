"""Kin selection on infinitely many equal islands, each with a few whole individuals."""
