"""Where the ecology of a community goes: equilibria, cycles and their stability."""
