"""Run the script of every paper, and write their figures and tables. This is `make reproduce`.

python experiments/reproduce.py [FOLDER] [--manual]

It exits with status 1 if a value differs from that in data/published.csv.
"""

import argparse
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
from reproduction import ROOT, runs_table, values_table

SCRIPTS = (
    "holt_1985",
    "cressman_krivan_2006",
    "cantrell_2007",
    "deangelis_2011",
    "cressman_krivan_2013",
    "beyond_the_papers",
)


def update_manual(folder: Path, tables: dict[str, str]) -> None:
    page = ROOT / "docs" / "papers.md"
    text = page.read_text(encoding="utf-8")
    between = r"(<!-- tables: (\w+) -->\n).*?(<!-- end -->)"
    text = re.sub(between, lambda part: part[1] + tables[part[2]] + part[3], text, flags=re.DOTALL)
    page.write_text(text, encoding="utf-8")
    for name in re.findall(r"\(images/(.*?)\)", text):
        shutil.copy(folder / name, page.parent / "images")


def main() -> int:
    parser = argparse.ArgumentParser(description="Reproduce the five papers.")
    parser.add_argument("folder", nargs="?", default="reproduced", type=Path)
    parser.add_argument("--manual", action="store_true", help="also update docs/papers.md")
    options = parser.parse_args()
    rows, tables, page = [], {}, ""
    for script in SCRIPTS:
        print(f"{script}.py ...", file=sys.stderr)
        paper = import_module(script).PAPER
        paper.draw(options.folder)
        compared = paper.compared()
        rows += compared
        tables[paper.year] = f"\n{values_table(compared)}\n{runs_table(paper.evolved())}\n"
        page += f"## {script}.py\n{tables[paper.year]}"
    pd.DataFrame(rows).to_csv(options.folder / "values.csv", index=False)
    (options.folder / "tables.md").write_text(page, encoding="utf-8")
    if options.manual:
        update_manual(options.folder, tables)
    wrong = [row for row in rows if not row["agrees"]]
    print(f"{page}{len(rows) - len(wrong)} of {len(rows)} values agree.")
    print(values_table(wrong) if wrong else "", end="")
    print(f"The figures, tables.md and values.csv are in {options.folder}.")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
