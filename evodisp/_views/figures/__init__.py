"""Figures of runs and of analyses. `kinds` lists those of a run."""
