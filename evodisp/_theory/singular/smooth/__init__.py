"""The local solver for selection that is smooth in the traits: at an equilibrium or on a cycle."""
