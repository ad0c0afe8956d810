"""Selection on a resident: its gradient, and the mutants that invade it."""
