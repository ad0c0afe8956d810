"""Whole individuals: births, deaths and moves by chance, with mutation at birth.

| File | Job |
|---|---|
| `census` | The rows of a cloud |
| `establishment` | The chance that one mutant's line takes hold |
| `simulator`, `faults` | Python's handle on the compiled code, and what it says when that halts |
| `population`, `allocation` | All that the future depends on, and its way into the records |
| `continuous`, `discrete` | The two kinds of time |
| `world`, `routes` | What both share: who lives where, what can happen, and mutation |
| `formulas`, `rates`, `intervals` | A model's expressions, their values, and bounds on those |
| `crowd`, `draws` | Counts of individuals by morph, and random counts |
"""
