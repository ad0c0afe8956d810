"""A run's results in formats that other programs read."""

import os
import warnings
from pathlib import Path
from typing import Literal

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError, require_known
from evodisp._runs.contents import Contents
from evodisp._runs.run import Run, contents_of
from evodisp._views.exports.newick import READABLE_DEPTH, depth, trees
from evodisp._views.output import checked_output, writing

_MAPS = (".gpkg", ".tif", ".tiff")
_TREES = (".nwk", ".newick", ".tre")
SUFFIXES = (".csv", *_TREES, *_MAPS)
_TABLES = ("lineage", "trajectory", "communities", "comparison", "densities")


def export_run(
    run: Run,
    output: str | os.PathLike[str],
    *,
    table: Literal["lineage", "trajectory", "communities", "comparison", "densities"] = "lineage",
    replicate: int | None = None,
    survivors: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a table of a run as CSV, its trees of descent as Newick, or a map for a GIS.

    Args:
        run: From `evolve` or `open_run`.
        output: A file ending in .csv, or in .nwk, .newick or .tre. One ending in .gpkg or .tif
            gets each patch's density, fitness and traits at the end of one replicate.
        table: Which table the CSV holds. Only a run of individuals has densities through time.
        replicate: Only this one. The default is all, and for a map the first.
        survivors: Cut each tree down to the morphs that are alive at the end. A warning says
            when a whole tree is too deep for other programs.
        overwrite: Replace `output` if it exists.
    """
    contents = contents_of(run)
    require_known(table, _TABLES, "table", "table", "tables")
    path = checked_output(output, SUFFIXES, overwrite=overwrite)
    suffix = path.suffix.lower()
    if survivors and suffix not in _TREES:
        raise InputError(f"{path}: survivors cuts down a tree. Write it to a .nwk file.")
    if table != "lineage" and suffix != ".csv":
        holds = "a map holds patches" if suffix in _MAPS else "Newick holds trees of morphs"
        raise InputError(f"{path}: {holds}. Write the {table} to a .csv file.")
    replicate = None if replicate is None else contents.checked(replicate)
    with doing(Activity.EXPORTING):
        if suffix in _MAPS:
            _write_map(contents, replicate or 0, path, overwrite=overwrite)
        elif suffix in _TREES:
            _write_trees(contents, replicate, path, survivors=survivors, overwrite=overwrite)
        else:
            _write_table(run, table, replicate, path, overwrite=overwrite)


def _write_map(contents: Contents, replicate: int, path: Path, *, overwrite: bool) -> None:
    from evodisp._views.exports.gis import map_file

    data = map_file(contents, replicate, path)
    with writing(path, overwrite=overwrite) as file:
        file.buffer.write(data)


def _write_table(
    run: Run, table: str, replicate: int | None, path: Path, *, overwrite: bool
) -> None:
    from evodisp._views.exports.tables import pieces, write_csv

    frames, model = pieces(run, table, replicate), run.model
    # Excel needs a byte-order mark to read anything but ASCII, and some other readers trip on one.
    names = [*model.landscape.patches, *model.trait_labels, *run.vary]
    plain = "".join([*names, *(species.name for species in model.species)]).isascii()
    with writing(path, overwrite=overwrite, encoding="utf-8" if plain else "utf-8-sig") as file:
        write_csv(frames, file)


def _write_trees(
    contents: Contents, replicate: int | None, path: Path, *, survivors: bool, overwrite: bool
) -> None:
    deepest = 0  # of the trees that `survivors` would cut down
    with writing(path, overwrite=overwrite) as file:
        for number, history in contents.histories(replicate):
            morphs = contents.study.dynamics.tables.genealogy(history)
            for tree in trees(contents.model, morphs, number, survivors=survivors):
                file.write(f"{tree}\n")
                if morphs.died.any() and not survivors:
                    deepest = max(deepest, depth(tree))
    if deepest > READABLE_DEPTH:
        warnings.warn(
            f"{path}: a tree is {deepest:,} forks deep, and DendroPy and Biopython may fail beyond "
            f"{READABLE_DEPTH}. For the tree of the morphs that are alive at the end, add "
            "--survivors (in Python, survivors=True).",
            stacklevel=3,
        )
