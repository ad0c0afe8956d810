"""Write catalog.md from the catalog itself.

python docs/make_catalog.py
"""

from pathlib import Path

import evodisp

INTRODUCTION = """\
# The catalog

These models come with evodisp, and every command takes their names in place of a model file.
`evodisp init NAME` copies one for you to edit. The copy begins with a description, which says what
happens in the model, and which of its numbers are the paper's and which are our own choice. A model
without a trait has an ecology to look at, but nothing to evolve.

<!-- python docs/make_catalog.py writes this page. -->
"""
HEADER = "| Name | Patches | Traits | What it is |\n|---|---|---|---|"


def page() -> str:
    sections: dict[str, list[str]] = {}
    for entry in sorted(evodisp.list_catalog(), key=lambda one: (not one.citation, one.citation)):
        model = evodisp.load_model(entry.name)
        traits = ", ".join(f"`{trait.name}`" for trait in model.traits)
        cells = [f"`{entry.name}`", len(model.landscape.patches), traits, entry.title]
        sections.setdefault(entry.citation, []).append(f"| {' | '.join(map(str, cells))} |")
    parts = [INTRODUCTION]
    for citation, rows in sections.items():
        heading = citation.partition(", ")[0] or "Beyond the papers"
        parts += [f"## {heading}\n", *[f"{citation}.\n"] * bool(citation), HEADER, *rows, ""]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("catalog.md").write_text(page(), encoding="utf-8")
