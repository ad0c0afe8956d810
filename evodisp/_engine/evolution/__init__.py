"""The mutation-invasion loop, and the contest between a mutant and the residents."""
