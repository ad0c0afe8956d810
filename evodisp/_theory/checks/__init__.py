"""The checker, through which every command's claims pass.

Searches may be clever. The checker uses only plain simulation and the fitness of actual mutants:
no gradient, no Newton's method, and none of the searches' coordinates.
"""
