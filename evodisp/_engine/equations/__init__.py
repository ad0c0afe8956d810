"""A model's equations: its flows, and their sums and derivatives at a state."""
