"""What the figures of a run share: which replicates they draw, and what they call theory."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from evodisp._dynamics.schema import History
from evodisp._model.model import Floats, Integers
from evodisp._runs.contents import Contents
from evodisp._theory.kinds import SingularKind, VerdictKind
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures.style import NORMAL, SINGULAR

MOST_REPLICATES = 2000
NOT_STARTED = "The replicate has not started"


def sample(
    contents: Contents, replicate: int | None, most: int
) -> list[tuple[int, History, Verdict]]:
    """One replicate or all, each with its number and verdict; of more than `most`, a sample."""
    size = contents.study.size
    if replicate is not None:
        return [(*pair, contents.verdict(replicate)) for pair in contents.histories(replicate)]
    if size <= most:
        return [(*pair, contents.verdicts()[pair[0]]) for pair in contents.histories(None)]
    if size <= MOST_REPLICATES:
        contents.verdicts()  # on every core, and kept for the next figure
    numbers = np.linspace(0, size - 1, most).round().astype(int).tolist()
    histories = map(contents.results.history, numbers)
    return list(zip(numbers, histories, contents.verdicts_of(numbers), strict=True))


def numbered(contents: Contents, replicate: int) -> str:
    """A replicate's number, with its varied values."""
    values = [f"{name} = {value:g}" for name, value in contents.parameters(replicate).items()]
    return f"{replicate} ({', '.join(values)})" if values else str(replicate)


def sample_note(ax: Axes, contents: Contents, drawn: int) -> None:
    if drawn < (size := contents.study.size):
        ax.set_xlabel(f"{ax.get_xlabel()}\n{drawn:,} of {size:,} replicates", fontsize=NORMAL)


def theory_name(verdicts: Iterable[Verdict]) -> str:
    """What the verdicts' `theory` is: it is called an ESS only where it is known to be one."""
    names = {_theory_name(verdict) for verdict in verdicts if verdict.theory is not None}
    if names == {"ESS", "local ESS"}:
        return "ESS or local ESS"
    return names.pop() if len(names) == 1 else "singular strategy"


def _theory_name(verdict: Verdict) -> str:
    if verdict.verdict == VerdictKind.AT_LOCAL_ESS or verdict.only_local:
        return "local ESS"
    if verdict.verdict == VerdictKind.BRANCHED and verdict.kind == SingularKind.ESS:
        return "singular strategy"
    kind = verdict.kind
    named = kind in (SingularKind.ESS, SingularKind.BRANCHING)
    name = SINGULAR[kind][0] if kind and named else "singular strategy"
    return f"{verdict.theory_kind} {name}" if verdict.fluctuation else name


def distinct(values: Iterable[Floats | None], components: Integers) -> Floats:
    """Rows of these components, from strategies or tables of them, without repeats."""
    rows = [np.atleast_2d(one)[:, components] for one in values if one is not None]
    table = np.concatenate([np.empty((0, len(components))), *rows])
    rounded = np.char.mod("%.5g", table + 0.0)
    return table[np.sort(np.unique(rounded, axis=0, return_index=True)[1])] if len(table) else table
