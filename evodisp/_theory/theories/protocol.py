"""What the analysis of selection asks of a theory."""

from typing import Any, Protocol

from evodisp._engine.ecology import Environment, State, Sweep
from evodisp._model.model import Floats, Model
from evodisp._theory.ecology.vetting import Vetted
from evodisp._theory.findings.note import Note
from evodisp._theory.kinds import TheoryKind


class Theory(Protocol):
    """A way to settle a model's residents, and so to get the environments that mutants meet."""

    @property
    def model(self) -> Model: ...

    @property
    def kind(self) -> TheoryKind: ...

    @property
    def notes(self) -> tuple[Note, ...]:
        """For a model with individuals: which theory this is, and what it has left out so far."""

    def for_model(self, model: Model, sweep: Sweep) -> "Theory":
        """The same kind of theory, at other values of the parameters."""

    def founded(self, strategy: Floats) -> State:
        """One morph of each species with this strategy, settled from the initial densities."""

    def environment(self, state: State) -> Environment:
        """A community of this theory, as mutants meet it."""

    def vetted(self, state: State) -> Vetted:
        """A settled community, after the checks that this theory has of an attractor."""

    def dies_out(self, start: State, morphs: list[int]) -> bool:
        """For morphs that seem to be lost from these densities: whether the checker agrees."""

    def condition_15(self, state: State) -> bool | None:
        """Theorem 1 of Cantrell et al. (2007), or None where it does not apply."""

    def ideal_free_invader(self, state: State) -> dict[str, Any] | None:
        """The invader of their theorem 2, or None where it does not apply."""
