"""Continuous time: `events` are thinned from `ceilings` on the rates."""
