"""A contest's end among many morphs that affect each other only through their total in each patch.

Each morph then has equations of its own, given the totals. So the work grows in proportion to the
morphs, where that on the whole Jacobian grows with their cube.
"""
