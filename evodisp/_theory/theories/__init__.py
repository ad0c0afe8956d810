"""Which residents a model has: those of continuous densities, or those of kin theory."""
