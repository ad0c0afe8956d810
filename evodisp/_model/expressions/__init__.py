"""Formulas: from text to a tree, and from a tree to values or back to text."""
