"""From a file to UTF-8 text, whatever encoded it. The content decides, not the name."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from depmt.core.errors import InputError, warn
from depmt.io.text.packing import Content, not_a_table, read_content

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0b\x0c\x1a"))


@dataclass(frozen=True)
class Text:
    """UTF-8 with plain line feeds and no byte-order mark."""

    name: str
    content: bytes
    notes: tuple[str, ...] = ()

    def head(self, size: int = 2**20) -> list[str]:
        """Return the whole lines at the start."""
        end = self.content.find(b"\n", size)
        return self.content[: end if end >= 0 else None].decode().split("\n")


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a text file, packed or not, or a worksheet as if it were saved as TSV."""
    return text_of(read_content(path), encoding)


def text_of(file: Content, encoding: str | None) -> Text:
    """Decode what a file holds."""
    if file.data.startswith(_WORKBOOKS):
        from depmt.io.workbook import worksheet_as_tsv

        return Text(file.name, *worksheet_as_tsv(file.path, file.data, file.part))
    file.check_no_part()
    content, notes = _as_utf8(file.name, file.data, encoding)
    if b"\r" in content:
        content = _with_line_feeds(content)
    return Text(file.name, content.rstrip(b"\x1a"), notes)


def _with_line_feeds(content: bytes) -> bytes:
    if b"\r" not in (usual := content.replace(b"\r\n", b"\n")):
        return usual
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    marked = next(
        (code for mark, code in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )
    start, notes = content[:4096], tuple[str, ...]()
    if marked is None and encoding is None:
        for offset, code in ((1, "utf-16-le"), (0, "utf-16-be")):
            if start[offset::2].count(0) > len(start) / 4 > 2 * start[1 - offset :: 2].count(0):
                marked = code
    code = marked or encoding or "utf-8"
    try:
        if code != "utf-8" or not content.isascii():
            content = content.decode(code).lstrip("\ufeff").encode()
    except LookupError:
        raise InputError(f"Unknown encoding: {encoding!r}. Use a name such as cp1250.") from None
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        line = content.count(b"\n", 0, at) + 1
        if _is_binary(content) and not marked:
            raise not_a_table(name) from None
        cut_short = at >= len(content) - 3 and content[at] >= 0xC2
        if marked or encoding or cut_short or _mostly_utf8(content):
            raise InputError(
                f"{name}, line {line}: the text is not {code}, or the file is damaged or "
                "truncated. Save it again as UTF-8, or name its code page with the option encoding."
            ) from None
        content, notes = _from_code_page(name, content, line)
    if _is_binary(content):
        raise not_a_table(name)
    return content, notes


def _mostly_utf8(content: bytes) -> bool:
    """A code page would garble every letter of such a file, to save a stray byte."""
    text = content.decode(errors="replace")
    invalid, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii >= 2 * invalid


def _from_code_page(name: str, content: bytes, line: int) -> tuple[bytes, tuple[str, ...]]:
    """No mark tells code pages apart, and they differ only in letters, never in numbers."""
    remedy = "name its code page with the option encoding, or save it as UTF-8."
    try:
        text = content.decode("cp1252")
    except UnicodeError:
        raise InputError(f"{name}, line {line}: the text is not UTF-8: {remedy}") from None
    shown = next(word for word in text.split("\n")[line - 1].split() if not word.isascii())
    note = (
        f"{name} is not UTF-8, and was read as Windows-1252. If {shown[:40]!r} is wrong, {remedy}"
    )
    # Western languages seldom have three such letters in a row, and other scripts always do.
    return text.encode(), warn(note) if re.search(rb"[\x80-\xff]{3}", content) else (note,)


def _is_binary(content: bytes) -> bool:
    start = content[:65536]
    return b"\0" in content or len(start.translate(None, _CONTROLS)) < 0.99 * len(start)
