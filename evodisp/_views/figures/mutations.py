"""The axis of evolutionary time, which is counted in mutations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, SymmetricalLogLocator

from evodisp._model.model import Integers
from evodisp._views.figures.style import NORMAL

# Time gets a log axis where the bulk of the contests fall in the early part of a run.
_BULK, _EARLY_PART = 0.75, 1 / 6
_FEWEST_CONTESTS, _FEWEST_MUTATIONS = 4, 100  # a shorter history is legible as it is


def time_axis(ax: Axes, contests: Sequence[Integers], end: int) -> None:
    """Logarithmic where most of what happened would be squeezed against the left edge."""
    every, end = np.concatenate([np.empty(0), *(times[1:] for times in contests)]), max(end, 1)
    long = len(every) >= _FEWEST_CONTESTS and end >= _FEWEST_MUTATIONS
    if long and np.quantile(every, _BULK) < _EARLY_PART * end:
        ax.set_xscale("symlog", linthresh=10, linscale=0.5)
        ticks = [0, *10 ** np.arange(1, int(np.log10(end)) + 1)]
        ax.set_xticks(ticks)
        ax.xaxis.set_minor_locator(SymmetricalLogLocator(base=10, linthresh=10, subs=range(2, 10)))
        ax.set_xlabel("Mutations (log scale above 10)", fontsize=NORMAL)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        ax.set_xlabel("Mutations", fontsize=NORMAL)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _whole(value)))
    ax.set_xlim(0, end)


def _whole(value: float) -> str:
    return f"{value:,.0f}" if value < 1e6 else f"{value / 1e6:g}M"
