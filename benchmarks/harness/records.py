"""evodisp's own times and sizes as JSON, so that two commits can be set side by side."""

import json
from pathlib import Path

from harness.rows import Amount, Check, Row, markdown, rounded

Record = dict[str, dict[str, Amount]]  # by group, and then by work


def _own(results: list[Row | Check]) -> dict[str, Amount]:
    return {row.work: row.ours for row in results if isinstance(row, Row)}


def write_record(
    path: Path, groups: dict[str, list[Row | Check]], machine: str, *, quick: bool
) -> None:
    rows = {
        group: {work: amount._asdict() for work, amount in _own(results).items()}
        for group, results in groups.items()
    }
    text = json.dumps({"machine": machine, "quick": quick, "groups": rows}, indent=2)
    path.write_text(f"{text}\n", "utf-8")


def read_record(path: Path, *, quick: bool) -> Record:
    """Raises ValueError, with the cause, if the file cannot be compared with."""
    try:
        stored = json.loads(path.read_text("utf-8"))
        was_quick = stored["quick"]
        record = {
            group: {work: Amount(**amount) for work, amount in rows.items()}
            for group, rows in stored["groups"].items()
        }
    except OSError as error:
        raise ValueError(f"{path}: cannot read it ({error.strerror}).") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path}: this is not a file that --json wrote.") from None
    if was_quick != quick:
        raise ValueError(f"{path}: --quick uses another clock, so give it for both or neither.")
    return record


def side_by_side(results: list[Row | Check], before: dict[str, Amount]) -> str:
    """A ratio above 1 means that the work now takes more time, or more memory."""
    now, lines = _own(results), [["Work", "Now", "Before", "Ratio"]]
    for work in now | before:
        both = work in now and work in before
        ratio = f"{rounded(now[work].value / before[work].value)}×" if both else ""
        lines.append([work, str(now.get(work, "")), str(before.get(work, "")), ratio])
    return markdown(lines)
