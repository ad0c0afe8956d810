"""XML that stands alone: a document that declares entities or points elsewhere is refused."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from evodisp._base.errors import InputError
from evodisp._tables.limits import check_cells
from evodisp._tables.text import decode

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w.-]+)""", re.IGNORECASE)
_POINTERS = ("locator", "include")  # the elements by which GraphML and XInclude name other files


@dataclass(eq=False, slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]


def parse_markup(data: bytes, source: str) -> Element:
    declared = _DECLARED.match(data)
    text, guessed = decode(data, source, declared[1].decode() if declared else None)
    if guessed:
        raise InputError(f"{source}: the file is not in the encoding that it declares. Use UTF-8.")
    check_cells(text.count("<"), source)
    parser, stack = expat.ParserCreate("utf-8"), [Element("", {}, 0)]

    def refuse(what: str) -> None:
        raise InputError(
            f"{source}, line {parser.CurrentLineNumber}: {what}, which can point at an address or "
            "at another file. Only the named file is read, so export it again with all its data."
        )

    def start_doctype(_name: str, system: str | None, _public: str | None, subset: int) -> None:
        if system or subset:
            refuse("this DOCTYPE brings in a definition or entities")

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        if element.tag in _POINTERS:
            refuse(f"this is a <{tag}>")
        stack[-1].children.append(element)
        stack.append(element)

    parser.StartDoctypeDeclHandler = start_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source}, line {error.lineno}: this is not valid XML "
            f"({expat.ErrorString(error.code)}). Export the file again."
        ) from None
    return stack[0].children[0]
