"""The keys of a model file, and the values that each may take."""
