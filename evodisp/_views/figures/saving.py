"""Figures as files."""

import io
import os
import warnings
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from evodisp._base.activities import Activity, doing
from evodisp._views.output import checked_output, writing

# With no date in it, the same figure gives the same bytes.
_METADATA: dict[str, Any] = {
    ".png": {"Software": "evodisp"},
    ".svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    ".pdf": {"CreationDate": None, "Creator": "evodisp"},
}
# Text stays text that an author can edit, in the fonts that journals accept.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "evodisp", "pdf.fonttype": 42}


def save(figure: Figure, output: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a figure as PNG, SVG or PDF, by the ending of `output`."""
    path = checked_output(output, tuple(_METADATA), overwrite=overwrite)
    content = render(figure, path.suffix.lower())
    with writing(path, overwrite=overwrite) as file:
        file.buffer.write(content)


def render(figure: Figure, suffix: str, dpi: int = 300) -> bytes:
    buffer = io.BytesIO()
    with (
        doing(Activity.DRAWING),
        rc_context(_SETTINGS),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    glyphs = [one for one in caught if "missing from" in str(one.message)]
    if glyphs and suffix != ".svg":
        warnings.warn(
            "The figure's font lacks some characters of the names. SVG leaves them to the viewer.",
            stacklevel=3,
        )
    for one in caught:
        if one not in glyphs:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    return buffer.getvalue()
