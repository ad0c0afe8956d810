"""What one path cannot show: a species on the edge of persisting, or one that chance can end."""

from collections.abc import Iterator

from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text
from evodisp._engine.ecology import Ecology, State
from evodisp._theory.findings.ecology import Persistence
from evodisp._theory.findings.note import Note


def persistence_notes(ecology: Ecology, state: State) -> Iterator[Note]:
    """The doubts that each species' growth when it is rare leaves."""
    model, environment = ecology.model, ecology.environment(state)
    for k, species in enumerate(model.species):
        if species.sites is not None or not species.initial.any():
            continue
        try:
            growth = environment.growth_when_rare(k)
        except InputError:  # some formula has no value without it
            continue
        if growth is None:
            continue
        if growth.is_unresolved:
            figure = figure_text(float(growth.value), float(growth.standard_error))
            yield Persistence.UNRESOLVED(species=species.name, growth=figure)
        elif growth.is_negative and model.stochastic and state.density[k].any():
            yield Persistence.AT_RISK(species=species.name)
