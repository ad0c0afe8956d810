"""Write catalog.md from the catalog itself.

python docs/make_catalog.py
"""

from pathlib import Path

import evodisp
from evodisp._catalog.entries import CatalogEntry, by_topic

INTRODUCTION = """\
# The catalog

These models come with evodisp, and every command takes their names in place of a model file.
`evodisp init NAME` copies one for you to edit. The copy begins with a description, which says what
happens in the model, and which of its numbers are the paper's and which are our own choice. A model
without a trait has an ecology to look at, but nothing to evolve.

<!-- python docs/make_catalog.py writes this page. -->
"""
HEADER = "| Name | Patches | Traits that evolve | What it is | From |\n|---|---|---|---|---|"


def row(entry: CatalogEntry) -> str:
    patches = len(evodisp.load_model(entry.name).landscape.patches)
    traits = ", ".join(f"`{trait}`" for trait in entry.traits)
    paper = entry.citation.partition(", ")[0]
    return f"| `{entry.name}` | {patches} | {traits} | {entry.title} | {paper} |"


def page() -> str:
    parts = [INTRODUCTION]
    for topic, entries in by_topic().items():
        parts += [f"## {topic}\n", HEADER, *map(row, entries), ""]
    citations = sorted({entry.citation for entry in evodisp.list_catalog()} - {""})
    return "\n".join([*parts, "## Sources\n", *(f"- {citation}." for citation in citations), ""])


if __name__ == "__main__":
    Path(__file__).with_name("catalog.md").write_text(page(), encoding="utf-8")
