"""Figures of `runs`, of `theory` and of the `landscape`, over what they share."""
