"""Text files, in whatever encoding they were saved."""

import codecs
import re
import stat
from difflib import get_close_matches
from pathlib import Path

from evodisp._base.errors import InputError
from evodisp._tables.code_pages import check_code_page
from evodisp._tables.limits import check_bytes

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
# What surrogateescape makes of a byte that is not UTF-8, and that byte in Windows-1252.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_HEAD = 4096  # bytes or characters, which are enough to tell what kind of file it is
_STRAY_CONTROLS, _CONTROL_SHARE = 2, 1 / 20  # text may hold a few control characters
# In UTF-16, at least this share of the bytes is zero, and this many times more on one side.
_ZERO_SHARE, _LOPSIDED = 1 / 8, 4
_LIKE_A_FILE = 0.8  # similarity; a shared suffix alone makes names somewhat alike


def read_text(path: Path | str) -> str:
    """The file's text, with every line ending in a line feed."""
    text, guessed = decode(read_bytes(path), str(path))
    if guessed:
        lines = (line.partition("#")[0] for line in text.split("\n"))
        check_code_page(lines, lambda k: f"{path}, line {k + 1}", is_table=False)
    return text


def read_bytes(path: Path | str, most: int = -1) -> bytes:
    path = Path(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a device or a pipe. Name an ordinary file.")
        check_bytes(status.st_size, str(path))
        with path.open("rb") as file:
            return file.read(most)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_suggest_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r}: this is not a possible file name.") from None


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    if data.startswith(b"\x89HDF"):
        raise InputError(
            f"{source}: this is an HDF5 file, like those that `evodisp run` writes. A text file "
            "belongs here: a model, or a table of its landscape."
        )
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{source}: this is {kind}, not text. Save it as plain text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _wide_encoding(data) or "utf-8"
    guessed = False
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{source}: the file is damaged, or is not in {encoding} ({error}). "
                "Save it as UTF-8."
            ) from None
        # Byte by byte, because a UTF-8 file that was edited elsewhere holds both.
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_WESTERN), True
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: {encoding!r} is not a known encoding. "
            'Examples are "utf-8", "cp1252", "cp1251", "gbk" and "mac-roman".'
        ) from None
    if _is_binary(text):
        raise InputError(f"{source}: this is a binary file, not text. Save it as plain text.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r+\n?", _line_ends, text) if "\r" in text else text, guessed


def head_as_text(head: bytes) -> str | None:
    """The start of a file, well enough decoded to tell its kind; None if it is binary."""
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    text = head.decode(marked or _wide_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    is_packed = head.startswith((*_SIGNATURES, b"\x89HDF"))
    return None if is_packed or _is_binary(text) else text


def _is_binary(text: str) -> bool:
    head = text[:_HEAD]
    return len(_CONTROL.findall(head)) > max(_STRAY_CONTROLS, _CONTROL_SHARE * len(head))


def _line_ends(match: re.Match[str]) -> str:
    # Python's csv module on Windows ends a line with CR CR LF, which is still one line.
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each digit, separator and line end."""
    head = data[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(_ZERO_SHARE * len(head), _LOPSIDED * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _suggest_file(path: Path) -> str:
    try:
        names = {entry.name.casefold(): entry.name for entry in path.parent.iterdir()}
    except OSError:
        return " Its folder does not exist either."
    close = get_close_matches(path.name.casefold(), names, n=1, cutoff=_LIKE_A_FILE)
    return f" Did you mean {names[close[0]]}?" if close else " Check the name and the folder."
