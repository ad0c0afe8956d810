"""All that the rest of evodisp may ask of a kind of dynamics.

Outside its own folder a replicate is only a `History`, which is tables of numbers. Each kind turns
that into its own record, a lineage or a cloud, to evolve it, to judge it or to read it.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import numpy as np

    from evodisp._dynamics.rows import Community, Genealogy, Rows
    from evodisp._dynamics.schema import Columns, History, Schema
    from evodisp._engine.ecology import Sweep
    from evodisp._model.keys.settings import RunSettings
    from evodisp._model.model import Floats, Integers, Model
    from evodisp._theory.verdicts.verdict import Verdict


class Dynamics(Protocol):
    """One way in which traits evolve. Its engine and its judge are imported only on use."""

    schema: Schema
    tables: Tables
    comparison: ComparisonColumns
    wording: Wording
    settings: tuple[str, ...]  # the keys of `run` that `evolve` takes for this kind alone
    tolerances: tuple[str, ...]  # the other keys of `run` that have an effect on it
    ignored: tuple[str, ...]  # keys of a model that may change before a run is resumed

    def check(self, model: Model) -> None:
        """Raise an `InputError` if the model cannot be evolved in this way."""
        from evodisp._engine.evolver import require_evolvable

        require_evolvable(model)

    def engine(self, model: Model, sweep: Sweep | None = None) -> Engine:
        """An engine for the model. The engines of one `sweep` share their working memory."""

    def judge(self, model: Model, sweep: Sweep | None) -> Callable[[History], Verdict]:
        """A function that sets the end of any of the model's replicates beside theory."""

    def refitted(
        self, model: Model, table: Columns, read: Callable[[int], History]
    ) -> Iterator[tuple[int, History]]:
        """The finished replicates that must be stored anew, now that their run is longer.

        `table` has a row for each replicate, and `read` gives the history of one. There are
        none where what a history holds does not depend on its run's length.
        """
        return iter(())


class Engine(Protocol):
    """Evolves the replicates of one model, one at a time."""

    @property
    def tick(self) -> float:
        """The least by which `advance` can move a replicate on, in the units of `until`."""

    @property
    def overhead(self) -> float:
        """The seconds that the last `advance` spent on taking up and handing back its replicate."""

    def found(self) -> History:
        """The founders, from which every replicate starts."""

    def advance(self, history: History, stream: np.random.SeedSequence, until: float) -> History:
        """Carry a replicate on. How the work is cut into calls changes no bit of the result."""

    def cost_class(self, history: History) -> Hashable:
        """A label that replicates share if they are likely to take about equally long."""

    @abstractmethod  # or mypy would take this empty body for an implementation
    def interrupt(self) -> None:
        """Have `advance` return early. Any thread may call this."""


class Tables(Protocol):
    """Reads histories for tables, trees and maps. `owner` names the replicate in an error."""

    endpoint_meaning: str  # what the traits from `endpoint` are

    def endpoint(self, model: Model, history: History) -> tuple[Floats, Floats]:
        """The traits at the end, and the densities then, as species by compartment."""

    def morphs(self, model: Model, history: History) -> tuple[Rows, Floats]:
        """A row for each stored morph, and apart from those columns, its traits."""

    def trajectory(self, model: Model, replicates: Integers, columns: Columns) -> Columns:
        """The course of the traits in several replicates, whose stored `columns` lie end to end."""

    def community(
        self, model: Model, history: History, mutation: int | None, owner: str
    ) -> tuple[Integers, Community]:
        """The morphs that are alive after a mutation, or else at the end, and their ids."""

    def mapped_community(self, model: Model, history: History, owner: str) -> Community:
        """The morphs at the end, with a shared species in every patch, and any fitness there."""

    def genealogy(self, history: History) -> Genealogy:
        """Which morph descends from which, and how long each lived."""

    def long_table(self, name: str) -> Callable[[Model, History], Iterator[Rows]]:
        """What makes the table of this name, with a row for each patch, a piece at a time."""


class ComparisonColumns(Protocol):
    """What the tables that compare a run with theory show, where the kinds differ."""

    printed_headings: tuple[str, ...]  # over `printed_cells`
    report_headings: tuple[str, ...]  # over `report_cells`, and then `report_summary`

    def further_columns(self, verdicts: Sequence[Verdict]) -> Columns:
        """The columns of `Comparison.to_frame` for this kind alone, as replicate by component."""
        return {}

    def printed_cells(
        self, verdict: Verdict, component: int, value: float, error: float
    ) -> list[str]:
        """The run's value of one trait component, in the table that is printed."""

    def printed_notes(self, model: Model, verdicts: Sequence[Verdict]) -> list[str]:
        """What stands under that table."""
        return []

    def report_cells(self, verdict: Verdict, component: int, ours: str, theory: str) -> list[str]:
        """The run's and theory's values of one component, in the report."""

    def report_summary(self, verdict: Verdict) -> list[str]:
        """The cells that the report gives once for each replicate."""

    def report_note(self, model: Model, verdicts: Sequence[Verdict]) -> str:
        """What the report's columns mean."""


class Wording(Protocol):
    """How a run of this kind is described to the user."""

    method: str  # completes "Evolution was simulated ..."
    outcomes: Mapping[str, str]  # by verdict; each completes "All replicates ..."

    def length(self, settings: RunSettings) -> str:
        """The length of a replicate, with its unit."""

    def settings(self, settings: RunSettings) -> dict[str, str]:
        """The main settings and the seed, by key."""

    def mutants(self, totals: Mapping[str, float]) -> str:
        """What became of the mutants, from the sums of `Schema.counts` over all replicates."""

    def no_such_setting(self, model: Model) -> str:
        """Why a setting that belongs to another kind is refused, and the way out."""
