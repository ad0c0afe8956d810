"""Random numbers in compiled code, and the paths of a model's noise."""
