"""Replicates, sweeps, workers and resuming."""
