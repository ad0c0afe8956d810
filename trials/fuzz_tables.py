"""Write known tables in random dialects, damage them, and check what is read back.

    python trials/fuzz_tables.py --minutes 10 --seed 1

An intact file must give exactly the values that were written. A file with one damaged byte must
be refused with InputError, get a warning, or differ only in what one row holds. Heavier damage may
give anything but a hang or another exception.

Findings are kept in `--keep`, and the exit status is then 1.
"""

import argparse
import csv
import io
import random
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

from evodisp._base.errors import InputError
from evodisp._model.landscape.resolve import resolve_landscape

NAMES = ["007", "NA", "Étang bleu", "Müller", "a;b", "Long Pond", "x,y", 'The "Pit"', "O'Hara"]
NAMES += ["north", "B2", "null", "1e3", "Lake 9", "St. Anne", "TRUE"]
NOTES = ["", "dry", "NA", "wet, deep", "see map; p. 4", "two\nlines", "12 m"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
KINDS = ["patches", "edges", "labelled", "unlabelled"]
SOUND = ("same", "refused", "warned", "changed")
PATIENCE = 20  # seconds, after which a read is a hang


class Hang(BaseException):
    """Not an Exception, so that no reader can take it for a damaged file."""


def number(rng):
    value = rng.choice([rng.randint(1, 5000), rng.uniform(0.01, 3000), rng.uniform(1e-9, 1e-6)])
    return float(f"{value:.{rng.randint(2, 9)}g}")


def known_table(rng, kind):
    """Rows to write, and the facts that they state."""
    names = rng.sample(NAMES, rng.randint(3, 8))
    if kind == "unlabelled" or rng.random() < 0.25:
        names = [str(k + 1) for k in range(len(names))]
    if kind == "patches":
        facts = {name: number(rng) for name in names}
        rows = [[name, facts[name], rng.choice(NOTES)] for name in names]
        return [["site", "area", "note"], *rows], facts
    pairs = [(a, b) for a in names for b in names if a != b]
    facts = {pair: number(rng) for pair in rng.sample(pairs, rng.randint(3, len(pairs)))}
    if kind == "edges":
        return [["from", "to", "flow"], *([*pair, flow] for pair, flow in facts.items())], facts
    if kind == "unlabelled":
        return [[facts.get((a, b), 0.0) for b in names] for a in names], facts
    across = rng.sample(names, len(names))
    rows = [[a, *(facts.get((a, b), 0.0) for b in across)] for a in names]
    return [[rng.choice(["", "from"]), *across], *rows], facts


def habits(rng, rows, kind, text):
    """The same table, laid out as someone else would."""
    if kind in ("patches", "edges"):
        order = rng.sample(range(3), 3)
        rows = [[row[k] for k in order] for row in rows]
        rows[0] = [rng.choice([str, str.upper, str.title])(name) for name in rows[0]]
        if rng.random() < 0.3:
            # R's short header is lost if the last column is empty: it looks like a delimiter.
            short = text and rng.random() < 0.5 and any(row[-1] != "" for row in rows[1:])
            header = rows[0] if short else ["", *rows[0]]
            rows = [header, *([str(k), *row] for k, row in enumerate(rows[1:], 1))]
    elif kind == "labelled" and text and rng.random() < 0.2:
        rows[0] = rows[0][1:]
    if rng.random() < 0.3:
        rows.insert(rng.randint(0, len(rows)), rng.choice([[], [""] * len(rows[-1])]))
    if rng.random() < 0.3:
        rows = [["Survey of the ponds"], *rng.choice([[], [[]]]), *rows]
    return rows


def as_text(rng, rows):
    delimiter = rng.choice(",,;\t|")
    comma = delimiter != "," and rng.random() < 0.5
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    pad = rng.choice(["", "", " "])

    def spell(cell):
        if isinstance(cell, float):
            cell = repr(cell).removesuffix(".0").replace(".", "," if comma else ".")
        return f"{pad}{cell}{pad}"

    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows([spell(cell) for cell in row] for row in rows)
    text = out.getvalue().removesuffix(rng.choice(["", "\n"]))
    return text.replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode(rng.choice(ENCODINGS))


def as_workbook(rows):
    import openpyxl

    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def damaged(rng, data):
    at = rng.randrange(len(data))
    byte = bytes([rng.choice([rng.randrange(256), rng.choice(b',;\t"\n\r .-0\x00')])])
    return data[:at] + rng.choice([b"", byte, byte + data[at : at + 1]]) + data[at + 1 :]


def read(path, kind):
    spec = {"links": {"matrix": path.name, "name": "flow"}}
    if kind == "patches":
        spec = {"patches": {"file": path.name, "id": "site"}}
    elif kind == "edges":
        spec = {"links": {"file": path.name}}
    resolved = resolve_landscape(spec, folder=path.parent, place="fuzz")
    land = resolved.landscape
    columns, name = (
        (resolved.patch_columns, "area") if kind == "patches" else (resolved.link_columns, "flow")
    )
    if name not in columns and name not in land.link_parameters:
        raise InputError(f"no column {name}")
    values = columns[name].numbers() if name in columns else land.link_parameters[name]
    links = zip(land.sources, land.targets, strict=True)
    keys = [(land.patches[a], land.patches[b]) for a, b in links]
    return dict(zip(land.patches if kind == "patches" else keys, values.tolist(), strict=True))


def judge(path, kind, facts, damage):
    """`same`, `refused`, `warned` or `changed`, or else a description of the finding."""
    try:
        with warnings.catch_warnings(record=True, action="always") as doubts:
            got = read(path, kind)
    except InputError as error:
        # Some intact files can be read in two ways, such as 1,234 among whole numbers.
        asks = any(way in str(error) for way in ("Add decimal", "Add labels", "Name the last"))
        return "refused" if damage or asks else f"intact: {error}"
    except (Exception, Hang) as error:
        return f"raised {error!r}"
    if got == facts:
        return "same"
    if damage and any(doubt.category is UserWarning for doubt in doubts):
        return "warned"
    lost, new = facts.items() - got.items(), got.items() - facts.items()
    if damage > 1 or (damage == 1 and len(lost) <= 1 and len(new) <= 1):
        return "changed"
    return f"wrong: lost {sorted(lost)}, new {sorted(new)}"


def run_case(seed, folder):
    rng = random.Random(seed)
    kind, text = rng.choice(KINDS), rng.random() > 0.04
    rows, facts = known_table(rng, kind)
    rows = habits(rng, rows, kind, text)
    data = as_text(rng, rows) if text else as_workbook(rows)
    damage = rng.choice([0, 0, 1, 1, 1, 8])
    for _ in range(damage):
        data = damaged(rng, data)
    path = folder / ("table.csv" if text else "table.xlsx")
    path.write_bytes(data)
    return kind, path, judge(path, kind, facts, damage)


def give_up(*_):
    raise Hang


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("fuzz-findings"))
    options = parser.parse_args()
    signal.signal(signal.SIGALRM, give_up)
    tally, end = Counter(), time.monotonic() + 60 * options.minutes
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            case = f"{options.seed}-{tally.total()}"
            signal.alarm(PATIENCE)
            kind, path, outcome = run_case(case, Path(folder))
            signal.alarm(0)
            if outcome not in SOUND:
                options.keep.mkdir(parents=True, exist_ok=True)
                (options.keep / f"{case}{path.suffix}").write_bytes(path.read_bytes())
                print(f"{case} ({kind}): {outcome}", flush=True)
                outcome = "findings"
            tally[outcome] += 1
    counts = (f"{tally[key]} {key}" for key in (*SOUND, "findings"))
    print(f"{tally.total()} files: {', '.join(counts)}")
    return int(tally["findings"] > 0)


if __name__ == "__main__":
    sys.exit(main())
