"""Figures, the report and exports, from results alone."""
