"""Integration through time: single steps, and orbits made of them."""
