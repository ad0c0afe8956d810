"""A second opinion on evodisp's verdicts, by brute force on mutants' fitness.

`families` draws random models, each written twice: for evodisp, and as NumPy equations (`case`).
`residents` finds a community's attractor from those equations, `fitness` measures mutants in it,
and `search` looks for the fittest. `check` holds each of evodisp's claims to what they find,
`course` does so for extinctions and cycles of traits, `noise` for a random environment, and
`survey` counts the outcomes. Of evodisp, only public names are used, and only to get the claims.
"""
