"""From a file to UTF-8 text, whatever packed or encoded it. The content decides, not the name."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from depmt.core.errors import InputError, warn
from depmt.core.limits import check_memory

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0b\x0c\x1a"))
_CHUNK = 2**24


@dataclass(frozen=True)
class Text:
    """UTF-8 with plain line feeds and no byte-order mark; and its decimal mark, if it is known."""

    name: str
    content: bytes
    notes: tuple[str, ...] = ()
    decimal: str | None = None

    def head(self, size: int = 2**20) -> list[str]:
        """Return the whole lines at the start."""
        end = self.content.find(b"\n", size)
        return self.content[: end if end >= 0 else None].decode().split("\n")


def file_and_worksheet(path: Path) -> tuple[Path, str | None]:
    """Split `book.xlsx#Name`, unless a file has that very name."""
    name, mark, worksheet = path.name.rpartition("#")
    if mark and name and not path.exists():
        return path.with_name(name), worksheet
    return path, None


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a text file, gzipped or not, or a worksheet as if it were saved as TSV."""
    file, worksheet = file_and_worksheet(path)
    content = _unpacked(file)
    if content.startswith(_WORKBOOKS):
        from depmt.io.workbook import worksheet_as_tsv

        return Text(str(path), *worksheet_as_tsv(file, content, worksheet))
    if worksheet is not None:
        raise InputError(f"{file} is not a workbook, so it has no worksheet {worksheet!r}.")
    content, notes = _as_utf8(str(path), content, encoding)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(str(path), content.rstrip(b"\x1a"), notes)


def _unpacked(path: Path) -> bytes:
    remedy = "Filter its features first."
    try:
        check_memory(str(path), path.stat().st_size, remedy)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not content.startswith(b"\x1f\x8b"):
        return content
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(_CHUNK):
                if chunk.count(0) == len(chunk):  # no need to unpack more of it
                    raise _not_text(str(path))
                check_memory(f"Unpacked, {path}", unpacked.tell() + len(chunk), remedy)
                unpacked.write(chunk)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or truncated gzip file. Copy it again.") from None
    return unpacked.getvalue()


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
            raise _not_text(name) from None
        cut_short = at >= len(content) - 3 and content[at] >= 0xC2
        if marked or encoding or cut_short or _mostly_utf8(content):
            raise InputError(
                f"{name}, line {line}: the text is not {code}, or the file is damaged or "
                "truncated. Save it again as UTF-8, or name its code page with the option encoding."
            ) from None
        content, notes = _from_code_page(name, content, line)
    if _is_binary(content):
        raise _not_text(name)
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


def _not_text(name: str) -> InputError:
    return InputError(f"{name} is not a text table. Save it as TSV, CSV, xlsx or h5ad.")
