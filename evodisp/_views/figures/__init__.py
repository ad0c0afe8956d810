"""Figures of `runs` and of `theory`, over what both share."""
