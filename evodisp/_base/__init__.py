"""What every package shares: the error, its wording, and the types of arrays."""
