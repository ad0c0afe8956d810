"""Selection on traits: gradients, invaders, singular strategies and their kinds."""
