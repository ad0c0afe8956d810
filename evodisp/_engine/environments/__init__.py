"""What a rare mutant meets: a resident community at equilibrium, on a cycle or on a path."""
