"""What each kind of dynamics must say about its figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._runs.contents import Contents


@dataclass(frozen=True)
class Figures:
    """Each function takes the run, a replicate or None for all, the user's choices, and axes."""

    traits: Callable[[Contents, int | None, str | None, Axes], Axes]  # of a trait
    tree: Callable[[Contents, int, str | None, Axes], Axes]  # of a trait
    shares: Callable[[Contents, int, str | None, Axes], Axes]  # of a trait
    distance: Callable[[Contents, int | None, Axes], Axes]
    abundance: Callable[[Contents, int | None, str | None, Axes], Axes]  # of a species
    invasibility: Callable[[Contents, int, str | None, bool, Axes], Axes]  # of a trait; mutual
    map: Callable[[Contents, int, str, Axes], Axes]  # of a species or a stage
    beside_traits: str  # the figure in the overview's second panel
    follows_theory: bool  # whether a sweep is drawn over the branches of `follow_ess`
    captions: Mapping[str, str]  # of the report's figures, in order; {} is a replicate's number


def refused(message: str) -> Callable[..., NoReturn]:
    """Stands for a figure that a kind of dynamics does not have."""

    def refuse(*_: object) -> NoReturn:
        raise InputError(message)

    return refuse
