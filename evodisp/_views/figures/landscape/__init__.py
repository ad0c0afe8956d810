"""The landscape as a map: where its patches lie, and the densities and flows on it."""
