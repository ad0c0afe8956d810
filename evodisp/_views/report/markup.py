"""HTML in which text is escaped unless it is known to be markup."""

from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS = 40


class Markup(str):
    """HTML, as against text."""

    __slots__ = ()


def joined(*parts: str) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else _text(part) for part in parts))


def _text(text: str) -> str:
    return escape("".join(c if c.isprintable() or c == "\n" else " " for c in text))


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """An attribute's trailing underscore is dropped, as in `class_`."""
    pairs = "".join(f' {key.rstrip("_")}="{_text(value)}"' for key, value in attributes.items())
    closing = "" if name in ("img", "meta") else f"</{name}>"
    return Markup(f"<{name}{pairs}>{joined(*children)}{closing}")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, more: str = "") -> Markup:
    """`more` says what is left out."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    whole = tag("div", tag("table", head if header else "", body), class_="wide")
    return joined(whole, tag("p", more, class_="aside") if more else "")


def left_out(total: int, shown: int, nouns: str) -> str:
    return f"The first {shown:,} of {total:,} {nouns}." if total > shown else ""
