"""Following attractors along a parameter, and locating where they change."""
