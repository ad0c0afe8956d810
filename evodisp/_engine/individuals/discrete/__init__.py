"""Discrete time: `generations`, and with `sites` a `lottery` among `entrants` and the `pool`."""
