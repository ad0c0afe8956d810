"""Judging where a replicate ended, from its own final community and from theory."""
