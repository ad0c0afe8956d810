"""The endpoints of a run beside theory, for `Comparison`, the figures and the report."""
