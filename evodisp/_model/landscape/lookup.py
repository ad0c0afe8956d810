"""A landscape as expressions see it: patches and links by name, and the columns of its tables."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._base.wording import FEW, SEVERAL, listed, shown, suggestion
from evodisp._model.landscape.landscape import Landscape
from evodisp._tables.origin import Origin

QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""  # a patch's name, in either kind of quotes
_WHOLE = re.compile(r"[0-9]{1,18}")


@dataclass(frozen=True, eq=False)
class LandscapeLookup:
    landscape: Landscape
    # A column with a gap or with text is kept as the message that using it gives.
    patch_columns: Mapping[str, Floats | str] = field(default_factory=dict)
    link_faults: Mapping[str, str] = field(default_factory=dict)
    # The columns that give ids or coordinates, in lower case; any name may shadow them.
    structural: frozenset[str] = frozenset()
    patch_origin: Origin | None = None  # where the patches come from a table
    link_origin: Origin | None = None

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.landscape.patches)}

    @cached_property
    def _numbered(self) -> bool:
        return any(_WHOLE.fullmatch(name) for name in self.landscape.patches)

    def named_patch(self, name: str, place: str) -> int:
        if name not in self._indices:
            name = unicodedata.normalize("NFC", name)  # macOS may store an accent apart
        if name not in self._indices:
            patches = self.landscape.patches
            hint = "" if _WHOLE.fullmatch(name) else suggestion(name, patches)
            raise InputError(
                f"{place}: there is no patch {shown(name)}.{hint} "
                f"The patches are {listed(patches, SEVERAL)}."
            )
        return self._indices[name]

    def patch(self, text: str, place: str) -> int:
        """The index of a patch given by name, quoted or not, or by its number from 1."""
        if text in self._indices:
            return self._indices[text]
        if (name := _unquoted(text)) is not None:
            return self.named_patch(name, place)
        if _WHOLE.fullmatch(text) and 1 <= int(text) <= len(self._indices):
            if not self._numbered:
                return int(text) - 1
            raise InputError(
                f"{place}: no patch is named {text}, and where patches have numbers for names a "
                f"position is ambiguous. Write a name: {listed(self.landscape.patches, SEVERAL)}."
            )
        return self.named_patch(text, place)

    def patch_line(self, patch: int) -> str | None:
        """The file and line that a patch comes from, if any."""
        if self.patch_origin is None:
            return None
        return f"{self.patch_origin.place(patch)} ({self.landscape.patches[patch]})"

    def link_place(self, link: int) -> str:
        """The file and line that a link comes from, or else its two ends."""
        label = self.link_label(link)
        return f"{self.link_origin.place(link)} ({label})" if self.link_origin else f"link {label}"

    def link_words(self, link: int) -> str:
        """The same, for the middle of a sentence."""
        return f"the {'link in ' if self.link_origin else ''}{self.link_place(link)}"

    def link_label(self, link: int) -> str:
        patches, landscape = self.landscape.patches, self.landscape
        return f"{patches[landscape.sources[link]]}->{patches[landscape.targets[link]]}"

    def component(self, text: str, labels: tuple[str, ...], place: str) -> int:
        """The position among a per-link trait's labels of the link written `source->target`."""
        name = labels[0].partition("[")[0]
        label = f"{name}[{text}]"
        if label not in labels:
            source, arrow, target = text.replace("→", "->").partition("->")
            if not arrow:
                raise InputError(f"{place}: {name} is per link. Name one, as in {labels[0]}.")
            ends = (self.landscape.patches[self.patch(e.strip(), place)] for e in (source, target))
            label = f"{name}[{'->'.join(ends)}]"
        if label not in labels:
            raise InputError(f"{place}: {name} has no such link. It has {listed(labels, FEW)}.")
        return labels.index(label)


def _unquoted(text: str) -> str | None:
    """What stands between the quotes, in which a quote is doubled; None where there are none."""
    return text[1:-1].replace(text[0] * 2, text[0]) if re.fullmatch(QUOTED, text) else None
