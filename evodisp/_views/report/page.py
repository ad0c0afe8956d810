"""One HTML page on a run, which needs no other file and no network."""

import os
import shlex
from base64 import b64encode
from dataclasses import asdict
from importlib.resources import files

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import count
from evodisp._runs.run import Run, contents_of
from evodisp._store.study import swept_settings
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.kinds import plot_run
from evodisp._views.figures.runs.plots import figures_of
from evodisp._views.figures.saving import render
from evodisp._views.output import checked_output, writing
from evodisp._views.report.equations import model_section
from evodisp._views.report.findings import comparison_section, verdict_section
from evodisp._views.report.markup import Markup, joined, table, tag

# Beyond these an invasibility plot is slow, and one component's says little.
_MOST_PATCHES, _MOST_COMPONENTS = 50, 6
_MOST_MAPS = 4
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@doing(Activity.REPORTING)
def write_report(run: Run, output: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write one HTML page on a run, which works offline.

    It has the verdict in plain words, the comparison with theory, the figures, the model as
    equations, and how to repeat and cite the run.
    """
    path = checked_output(output, (".html", ".htm"), overwrite=overwrite)
    page = _page(run)
    with writing(path, overwrite=overwrite) as file:
        file.write(page)


def _page(run: Run) -> str:
    contents, model = contents_of(run), run.model
    varied = "The values are those before any was varied." * bool(run.vary)
    sections = {
        "Verdict": verdict_section(contents),
        "Comparison with theory": comparison_section(contents),
        "Figures": _figures(run),
        "Model": joined(model_section(model), tag("p", varied, class_="aside")),
        "How to repeat the run": _repeating(run),
        "How to cite it": _citing(run),
    }
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", contents.title),
        tag("style", Markup(files(__package__).joinpath("page.css").read_text("utf-8"))),
    )
    body = tag(
        "main",
        tag("h1", contents.title),
        tag("p", model.description, class_="description"),
        *(tag("section", tag("h2", title), content) for title, content in sections.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _figures(run: Run) -> Markup:
    contents, model, figures = contents_of(run), run.model, []
    many = len(model.trait_labels) > _MOST_COMPONENTS
    left_out = {
        "sweep": not run.vary,
        "endpoints": not many,
        "invasibility": many or len(model.landscape.patches) > _MOST_PATCHES,
    }
    # The figures of one replicate show the first that got anywhere.
    tried = contents.results.table[contents.study.schema.progress] > 0
    if not tried.any():
        return tag("p", "No mutant was tried, so there is nothing to draw.")
    replicate = int(tried.argmax())
    evolving = list({trait.species: trait.name for trait in reversed(model.traits)}.items())[::-1]
    for kind, caption in figures_of(contents).captions.items():
        if left_out.get(kind):
            continue
        chosen = replicate if "{}" in caption else None
        for species, trait in evolving[: _MOST_MAPS if kind in ("map", "shares") else 1]:
            words = caption.format(history.numbered(contents, replicate))
            try:
                figure = plot_run(
                    run,
                    kind=kind,
                    replicate=chosen,
                    species=species if kind == "map" else None,
                    trait=trait if kind == "shares" and len(evolving) > 1 else None,
                )
            except (InputError, ArithmeticError) as error:
                figures.append(tag("p", f"The {kind} figure could not be drawn: {error}"))
                continue
            if not figure.axes[0].has_data():  # the verdict says why
                continue
            image = b64encode(render(figure, ".svg", dpi=200)).decode()
            source = f"data:image/svg+xml;base64,{image}"
            number = tag("b", f"Figure {len(figures) + 1}. ")
            figures.append(
                tag("figure", tag("img", src=source, alt=words), tag("figcaption", number, words))
            )
    return tag("div", *figures, class_="figures")


def _repeating(run: Run) -> Markup:
    model, settings = run.model, run.model.run
    opening = f"run = evodisp.open_run({run.path.name!r})\n" if run.path else ""
    code = f"import evodisp\n\n{opening}again = evodisp.evolve(run.model, vary=run.vary)"
    study = contents_of(run).study
    swept = swept_settings(model, run.vary)
    main = ["seed", "replicates", *(name for name in study.dynamics.settings if name not in swept)]
    repeats = "With the versions below, this gives the same lineages:"
    if study.versions.get("evodisp", "") != study.latest_release:
        repeats = "More than one release worked on it, so this may give other lineages:"
    parts = [
        tag("p", f"The run holds its whole model, settings and seed. {repeats}"),
        tag("pre", tag("code", code)),
    ]
    if model.name != "model":  # which was built in Python
        words = ["evodisp", "run", model.name, "-o", "again.h5"]
        for name in main:
            words += [f"--{name.replace('_', '-')}", str(getattr(settings, name))]
        for name, values in run.vary.items():
            words += ["--vary", f"{name}={','.join(map(repr, values))}"]
        parts += [
            tag(
                "p",
                "So does this command, if the model still has the values on this page. Add any "
                "--set that the run had.",
            ),
            tag("pre", tag("code", shlex.join(words))),
        ]
    tolerances = ", ".join(
        f"{name} = {str(value).lower()}"
        for name, value in asdict(settings).items()
        if name in study.dynamics.tolerances and value is not None
    )
    # The page is made to be passed on, so it does not show the user's folders.
    facts = [
        (key, run.path.name if key == "file" and run.path else text)
        for key, text in contents_of(run).facts()
    ]
    rows = [(key.capitalize(), text) for key, text in [*facts, ("settings", tolerances)]]
    return joined(*parts, table([], rows))


def _citing(run: Run) -> Markup:
    model, study = run.model, contents_of(run).study
    version, wording = study.versions.get("evodisp", ""), study.dynamics.wording
    methods = (
        f"Evolution was simulated {wording.method} with evodisp {version} "
        f"({count(study.repeats, 'replicate')}{' at each point' * bool(run.vary)} "
        f"of {wording.length(model.run)}, seed {run.seed})."
    )
    source = [tag("p", "The model's source:"), tag("blockquote", model.citation)]
    return joined(tag("blockquote", methods), *(source if model.citation else []))
