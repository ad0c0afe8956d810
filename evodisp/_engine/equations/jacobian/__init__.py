"""The exact Jacobian of the community's equations."""
