"""The model's equations in plain NumPy and SciPy: the slow version that the engine is held to.

It shares nothing with the engine but the `Model`. A morph is `(species name, strategy)`, and a
strategy holds the components of all traits as `Model.initial_strategy` does. Densities have one row
per morph, which runs over the patches stage by stage. Moves with a `rule` are not covered.
"""

from reference.community import Community
from reference.expressions import OnPath
from reference.invasion import INOCULUM, contest, floquet_exponent, growth_along, invasion_fitness
from reference.settling import kind_of, settle

__all__ = [
    "INOCULUM", "Community", "OnPath", "contest", "floquet_exponent", "growth_along",
    "invasion_fitness", "kind_of", "settle",
]  # fmt: skip
