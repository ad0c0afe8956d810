"""A run's results in formats that other programs read."""

from __future__ import annotations

import os
import warnings
from typing import Literal

from evodisp._base.errors import InputError
from evodisp._base.wording import shown, suggestion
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
    if table not in _TABLES:
        raise InputError(
            f"table: there is no table {shown(table)}.{suggestion(str(table), _TABLES)} "
            f"The tables are {', '.join(_TABLES)}."
        )
    if table == "densities" and not contents.study.has_individuals:
        raise InputError(
            "table: only a run of individuals has `densities` through time. The table "
            "`communities` has them after each contest."
        )
    path = checked_output(output, SUFFIXES, overwrite=overwrite)
    if survivors and path.suffix.lower() not in _TREES:
        raise InputError(f"{path}: survivors cuts down a tree. Write it to a .nwk file.")
    if path.suffix.lower() in _MAPS:
        from evodisp._views.exports.gis import map_file

        if table != "lineage":
            raise InputError(f"{path}: a map holds patches. Write the {table} to a .csv file.")
        data = map_file(contents, contents.checked(0 if replicate is None else replicate), path)
        with writing(path, overwrite=overwrite) as file:
            file.buffer.write(data)
        return
    as_csv = path.suffix.lower() == ".csv"
    if not as_csv and table != "lineage":
        raise InputError(f"{path}: Newick holds trees of morphs. Write the {table} to a .csv file.")
    histories = contents.histories(replicate)
    # Excel needs a byte-order mark to read anything but ASCII, and some other readers trip on one.
    model = run.model
    names = [*model.landscape.patches, *model.trait_labels, *run.vary]
    plain = "".join([*names, *(species.name for species in model.species)]).isascii()
    encoding = "utf-8-sig" if as_csv and not plain else "utf-8"
    deepest = 0
    with writing(path, overwrite=overwrite, encoding=encoding) as file:
        if as_csv:
            from evodisp._views.exports.tables import pieces, write_csv

            write_csv(pieces(run, table, histories, replicate), file)
        else:
            for number, history in histories:
                for tree in trees(model, history, number, survivors=survivors):
                    file.write(f"{tree}\n")
                    deepest = max(deepest, depth(tree))
    if deepest > READABLE_DEPTH and not (survivors or contents.study.has_individuals):
        warnings.warn(
            f"{path}: a tree is {deepest:,} forks deep, and DendroPy and Biopython may fail beyond "
            f"{READABLE_DEPTH}. For the tree of the morphs that are alive at the end, add "
            "--survivors (in Python, survivors=True).",
            stacklevel=2,
        )
