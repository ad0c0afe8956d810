"""What one path cannot show: a species on the edge of persisting, or one that chance can end."""

from collections.abc import Iterator

from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text
from evodisp._engine.ecology import Ecology, State


def persistence_notes(ecology: Ecology, state: State) -> Iterator[str]:
    """On a community that never repeats, from each species' growth when it is rare."""
    model = ecology.model
    for k, species in enumerate(model.species if state.is_irregular else ()):
        if species.sites is not None or not species.initial.any():
            continue
        try:
            found = ecology.growth_when_rare(state, k)
        except InputError:  # some formula has no value without it
            continue
        growth, error, band = found.value[0], found.error[0], found.band[0]
        if abs(growth) <= band and band > found.neutral:
            yield (
                f"Whether {species.name} persists is unresolved: its growth when rare, "
                f"{figure_text(growth, error)}, has no sign. A higher run.precision may tell."
            )
        elif growth < -band and model.stochastic and state.density[k].any():
            yield (
                f"{species.name} declines when it is rare, so chance can end it, though it has "
                "not done so on this path."
            )
