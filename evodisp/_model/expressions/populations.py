"""The names of densities: of a species, of a stage, and of a stage by its species."""

from collections.abc import Mapping
from typing import Any


def population_of(species: str, spec: Mapping[str, Any], stage: str | None) -> str:
    """What a tree calls the density of one stage."""
    return f"{species}.{stage}" if len(spec.get("stages", ())) > 1 else species


def populations_of(species: str, spec: Mapping[str, Any]) -> list[str]:
    return [population_of(species, spec, stage) for stage in spec.get("stages", [None])]


def owners_of_stages(species: Mapping[str, Mapping[str, Any]]) -> dict[str, list[str]]:
    """The species that have a stage of each name."""
    owners: dict[str, list[str]] = {}
    for name, spec in species.items():
        for stage in spec.get("stages", ()):
            owners.setdefault(stage, []).append(name)
    return owners
