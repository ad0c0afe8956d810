"""What the scripts for the papers share: the catalog, figures on disk, and the tables."""

import csv
import sys
import tempfile
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import cycler, rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import evodisp

ROOT = Path(__file__).parents[1]
BLUE, RED, _, ORANGE = COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00")
PALE = "#DDDDDD"
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 4,
}
# Our own numerical error, relative to a value. Some values are given to 15 digits.
ALLOWANCE = 1e-8


def model(name: str, **values: Any) -> evodisp.Model:
    return evodisp.load_model(name, values=values)


def keys(name: str) -> dict[str, Any]:
    """A catalog model as the arguments of `build_model`, to change more than its values."""
    with tempfile.TemporaryDirectory() as folder:
        return tomllib.loads(evodisp.init_model(name, output=folder).read_text(encoding="utf-8"))


@cache
def run(name: str) -> evodisp.Run:
    """The catalog's own run of a model, made once for the figures and the table."""
    return evodisp.evolve(name, progress=False)


def ess(source: evodisp.Model | str) -> dict[str, Any]:
    return next(one.traits for one in evodisp.find_ess(source).strategies if one.kind == "ess")


def per_patch(stem: str, numbers: Iterable[float]) -> dict[str, float]:
    return {f"{stem}{patch}": number for patch, number in enumerate(numbers, 1)}


def edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Where something that holds at one value stops holding on the way to another."""
    if not holds(inside) or holds(outside):
        raise ValueError(f"nothing changes between {inside} and {outside}")
    while abs(inside - outside) > 1e-10 * abs(inside + outside):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return (inside + outside) / 2


def panels(rows: int, columns: int, height: float = 2.6, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(3.1 * columns, 4.8), height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


@dataclass(frozen=True)
class Paper:
    year: str  # with which its rows in data/published.csv and its figures' files start
    figures: Sequence[Callable[[], Figure]]
    values: Callable[[], dict[str, float]]  # by the rest of each row's id

    def file_name(self, drawing: Callable[[], Figure]) -> str:
        return f"{self.year}-{drawing.__name__.replace('_', '-')}.png"

    def draw(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for drawing in self.figures:
            with rc_context(STYLE):
                canvas = FigureCanvasAgg(drawing())
                canvas.draw()
            image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
            image.convert("RGB").quantize(128).save(folder / self.file_name(drawing), optimize=True)

    def compared(self) -> list[dict[str, Any]]:
        """This paper's rows of data/published.csv, each with our value beside it."""
        with (ROOT / "data" / "published.csv").open(encoding="utf-8") as file:
            rows: list[Any] = [r for r in csv.DictReader(file) if r["id"].startswith(self.year)]
        ours = self.values()
        for row in rows:
            known = float(row["value"])
            row["ours"] = float(ours[row["id"].removeprefix(f"{self.year}-")])
            row["difference"] = row["ours"] - known
            allowed = float(row["tolerance"]) + ALLOWANCE * abs(known)
            row["agrees"] = abs(row["difference"]) <= allowed
        return rows

    def evolved(self) -> list[list[str]]:
        """A row for each of this paper's models that has a trait."""
        entries = (one for one in evodisp.list_catalog() if f"({self.year})" in one.citation)
        return [_evolved(one.name) for one in entries if model(one.name).traits]

    def main(self) -> None:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else "reproduced")
        self.draw(folder)
        print(values_table(self.compared()))
        print(runs_table(self.evolved()))
        print(f"The figures are in {folder}.")


def _evolved(name: str) -> list[str]:
    frame = run(name).compare(progress=False).to_frame()
    first, ends = frame[frame["replicate"] == 0], frame.drop_duplicates("replicate")
    few = len(first) <= 4

    def listed(column: str) -> str:
        known = few and first[column].notna().all()
        return ", ".join(f"{value:.6g}" for value in first[column]) if known else "-"

    counts = ends["verdict"].value_counts()
    free = ends["ideal_free"].dropna().map({True: "yes", False: "no"})
    return [
        f"`{name}`",
        ", ".join(first["trait"]) if few else f"{len(first)} rates",
        listed("effective"),
        listed("theory"),
        ", ".join(f"{count} `{verdict}`" for verdict, count in counts.items()),
        f"{ends['distance'].max():.0e}" if ends["distance"].notna().any() else "-",
        ", ".join(free.unique()) or "-",
    ]


def values_table(rows: Iterable[dict[str, Any]]) -> str:
    lines, last = [], None
    for row in rows:
        case, last = row["case"] * (row["case"] != last), row["case"]
        known = f"**{row['value']}**" if row["source"].startswith("printed") else row["value"]
        difference = f"{row['difference']:.0e}" if row["difference"] else "0"
        difference += "" if row["agrees"] else " (disagrees)"
        lines.append([case, row["quantity"], known, f"{row['ours']:.10g}", difference])
    return table(["Case", "Quantity", "Known", "Ours", "Difference"], lines)


def runs_table(rows: Sequence[Sequence[str]]) -> str:
    header = ["Model", "Traits", "Evolved", "Theory", "Verdicts", "Distance", "Ideal free"]
    return table(header, rows) if rows else ""
