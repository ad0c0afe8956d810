"""The theory of continuous densities, which the compiled engine works out."""

from typing import Any

from evodisp._engine.ecology import DensityEnvironment, Ecology, State, Sweep
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.orbits import check_extinction
from evodisp._theory.checks.record import first_failure
from evodisp._theory.ecology import cantrell
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.ecology.vetting import Vetted, vetted
from evodisp._theory.findings.note import Note
from evodisp._theory.kinds import TheoryKind
from evodisp._theory.theories.protocol import Theory


class DeterministicTheory(Theory):
    def __init__(self, model: Model, sweep: Sweep | None = None, *notes: Note) -> None:
        self.ecology, self._notes = Ecology(model, sweep=sweep), notes

    @property
    def model(self) -> Model:
        return self.ecology.model

    @property
    def kind(self) -> TheoryKind:
        return TheoryKind.DETERMINISTIC

    @property
    def notes(self) -> tuple[Note, ...]:
        return self._notes

    def for_model(self, model: Model, sweep: Sweep) -> Theory:
        return DeterministicTheory(model, sweep, *self._notes)

    def founded(self, strategy: Floats) -> State:
        return settled(self.ecology, strategy)

    def environment(self, state: State) -> DensityEnvironment:
        return self.ecology.environment(state)

    def vetted(self, state: State) -> Vetted:
        return vetted(self.ecology, state)

    def dies_out(self, start: State, morphs: list[int]) -> bool:
        return not first_failure(check_extinction(self.ecology, start, morphs).checks)

    def condition_15(self, state: State) -> bool | None:
        return cantrell.condition_15(self.ecology, state)

    def ideal_free_invader(self, state: State) -> dict[str, Any] | None:
        invader = cantrell.ideal_free_invader(self.ecology, state)
        return invader.to_dict() if invader else None
