"""The columns of a landscape's tables, as names in expressions."""

from collections.abc import Collection, Mapping

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._model.expressions import tree
from evodisp._model.expressions.syntax import MisuseError
from evodisp._model.landscape.lookup import LandscapeLookup


class LandscapeColumns:
    """Finds columns by name, and notes those that get used.

    A column that has a gap or text is found as the message that using it gives.
    """

    def __init__(self, lookup: LandscapeLookup, defined: Collection[str]) -> None:
        self._lookup = lookup
        self._defined = defined  # the names that the model itself defines
        self.link_table: dict[str, Floats | str] = dict(lookup.link_faults)
        self.link_table.update(lookup.landscape.link_parameters)
        self.used_in_patches: dict[str, Floats] = {}
        self.used_on_links: dict[str, Floats] = {}

    def of_patches(self, name: str) -> Floats | str | None:
        return self._column(name, self._lookup.patch_columns)

    def of_links(self, name: str) -> Floats | str | None:
        return self._column(name, self.link_table)

    def link_parameter(self, name: str, per_patch: bool) -> tree.Node:
        """A column of the links. `per_patch` says whether the patches have the name too."""
        if per_patch and name != "distance":
            raise MisuseError(
                f"{name} is both a column of the links and a parameter of the patches. "
                f"Rename one, or write here.{name} for the patch's."
            )
        column = self.of_links(name)
        if isinstance(column, str):
            raise InputError(column)
        if column is None:
            raise MisuseError(
                "this landscape has no distances. Give the patches x and y, or the links a "
                "column named distance."
            )
        _note_use(name, column, self.used_on_links)
        return tree.LinkParameter(name)

    def parameter(self, name: str, at: tree.At) -> tree.Node:
        """A parameter that the model defines, or else a column of the patches."""
        column = self.of_patches(name)
        if name in self._defined:
            if column is not None and name.casefold() not in self._lookup.structural:
                raise MisuseError(
                    f"{name} is both in [parameters] and a column of the table of patches. "
                    "Rename or remove one of them."
                )
        elif isinstance(column, str):
            raise InputError(column)
        elif column is not None:
            _note_use(name, column, self.used_in_patches)
        return tree.Parameter(name, at)

    def _column(self, name: str, columns: Mapping[str, Floats | str]) -> Floats | str | None:
        """A column by its name, in any letter case where that cannot mean something else."""
        if name in columns:
            return columns[name]
        folded = name.casefold()
        matches = [key for key in columns if key.casefold() == folded]
        if len(matches) != 1:
            return None
        spoken_for = name in self.link_table or name in self._lookup.patch_columns
        if spoken_for or any(key.casefold() == folded for key in self._defined):
            return None
        return columns[matches[0]]


def _note_use(name: str, column: Floats, used: dict[str, Floats]) -> None:
    """A model that writes both r and R means two things, so one column cannot serve for both."""
    for other, values in used.items():
        if values is column and other != name and other.casefold() == name.casefold():
            raise MisuseError(
                f"{name} and {other} are different names, but there is only one such column. "
                "Spell them alike, or define the other."
            )
    used[name] = column
