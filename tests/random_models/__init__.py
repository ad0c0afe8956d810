"""Seeded small models that span the language, each with a mutant.

A family has one form of expression, so it is compiled once (and once more on one patch, where
nothing moves); its values and its network (1 to 5 patches) are random. `random_case(seed)` takes
the plain `FAMILIES` in turn. The `STRUCTURED` ones, which have stages, totals, pools, sites, series
or noise, are drawn by name. `restate` gives the same model in other units.
"""

from random_models.drawing import Case, random_case, restate
from random_models.plain import FAMILIES
from random_models.structured import STRUCTURED

__all__ = ["FAMILIES", "STRUCTURED", "Case", "random_case", "restate"]
