"""The bytes of a file or of standard input, unpacked from gzip, bzip2, xz, zstd or zip."""

import bz2
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from depmt.core.errors import InputError, listing, unknown
from depmt.core.limits import check_memory

_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_OPENERS: dict[str, Callable[[Any], Any]] = {"bzip2": bz2.open, "xz": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
# A workbook is a zip file too, and has one of these members.
_OF_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CHUNK, _MOST_LAYERS = 2**24, 4
_NOT_PADDING = re.compile(rb"[^\0]")
_REMEDY = "Filter its features first."


@dataclass(frozen=True)
class Content:
    """What a file holds. `part` is the name after a #, until a worksheet or member is chosen."""

    name: str
    path: Path
    data: bytes
    part: str | None

    def check_no_part(self) -> None:
        """Refuse `table.tsv#Name`."""
        if self.part is not None:
            raise InputError(
                f"{self.path} is not a workbook, so it has no worksheet {self.part!r}."
            )


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """Split `book.xlsx#Name` or `archive.zip#name`, unless a file has that very name."""
    name, mark, part = path.name.rpartition("#")
    if mark and name and not path.exists():
        return path.with_name(name), part
    return path, None


# Files that a command has begun to read while its libraries load. Each is taken once.
AHEAD: dict[Path, Future[Content]] = {}


def read_content(path: Path) -> Content:
    """Read a file, or standard input for `-`, and unpack it."""
    return AHEAD.pop(path).result() if path in AHEAD else read_afresh(path)


def read_afresh(path: Path) -> Content:
    """Do the work of `read_content`."""
    try:
        file, part = file_and_part(path)
        if str(file) == "-":
            content = Content("standard input", file, _standard_input(sys.stdin), part)
        else:
            with file.open("rb") as stream:
                check_memory(str(file), file.stat().st_size, _REMEDY)
                data = stream.read() if file.is_file() else _drained(_chunks(stream), str(file))
            content = Content(str(path), file, data, part)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    for _ in range(_MOST_LAYERS):
        if (inside := _unpacked(content)) is None:
            break
        content = inside
    return content


def not_a_table(name: str) -> InputError:
    """Return the error for content of no known kind."""
    return InputError(f"{name} is not a text table. Save it as TSV, CSV, xlsx, Parquet or h5ad.")


@lru_cache(maxsize=1)
def _standard_input(stream: Any) -> bytes:
    """A pipe can be read only once, and a command may open its table again."""
    if stream is None or stream.isatty():
        raise InputError("The name - stands for standard input, but nothing is piped to it.")
    if not hasattr(stream, "buffer"):
        return str(stream.read()).encode()
    return _drained(_chunks(stream.buffer), "standard input")


def _chunks(stream: Any) -> Iterator[bytes]:
    return iter(partial(stream.read, _CHUNK), b"")


def _inflated(data: bytes) -> Iterator[bytes]:
    """Unpack each member of a gzip file. The module gzip takes a few kilobytes at a time."""
    at = 0
    while at < len(data):
        member, size = zlib.decompressobj(31), 2**16  # small at first, for bgzip's small members
        while not member.eof:
            if not (packed := member.unconsumed_tail):
                packed, size = data[at : at + size], min(2 * size, _CHUNK // 4)
                at += len(packed)
            chunk = member.decompress(packed, _CHUNK)
            if not (packed or chunk or member.eof):
                raise EOFError
            yield chunk
        following = _NOT_PADDING.search(data, at - len(member.unused_data))
        at = following.start() if following else len(data)


def _drained(chunks: Iterable[bytes], name: str, what: str | None = None) -> bytes:
    """Read a stream of unknown length, for as long as it would fit in memory."""
    whole, checked = io.BytesIO(), 0
    for chunk in chunks:
        if len(chunk) == _CHUNK and not whole.tell() and chunk.count(0) == _CHUNK:
            raise not_a_table(name)  # no need to unpack more of it
        if (size := whole.tell() + len(chunk)) > 1.1 * checked:
            check_memory(what or name, checked := size, _REMEDY)
        whole.write(chunk)
    return whole.getvalue()


def _unpacked(content: Content) -> Content | None:
    kind = next((name for name, mark in _MARKS.items() if re.match(mark, content.data)), "")
    packed, what = io.BytesIO(content.data), f"Unpacked, {content.name}"
    try:
        if kind == "gzip":
            return replace(content, data=_drained(_inflated(content.data), content.name, what))
        if kind == "zstd":
            import pyarrow as pa

            with pa.CompressedInputStream(pa.BufferReader(content.data), kind) as stream:
                return replace(content, data=_drained(_chunks(stream), content.name, what))
        if kind:
            with _OPENERS[kind](packed) as stream:
                return replace(content, data=_drained(_chunks(stream), content.name, what))
        if not content.data.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(packed):
            return None
        with zipfile.ZipFile(packed) as archive:
            if _OF_WORKBOOKS & set(archive.namelist()):
                return None
            member, part = _member(archive, content)
            with archive.open(member) as stream:
                return replace(
                    content, data=_drained(_chunks(stream), content.name, what), part=part
                )
    except _DAMAGE:
        raise InputError(
            f"{content.name} is a damaged or truncated {kind or 'zip'} file. Copy it again."
        ) from None
    except RuntimeError:  # zipfile's word for a password, or a method that it lacks
        raise InputError(
            f"{content.name} has a password, or is packed in an unusual way. Unpack it first."
        ) from None


def _member(archive: zipfile.ZipFile, content: Content) -> tuple[str, str | None]:
    """Return the file to read, and the part that is left to name a worksheet of it."""
    hidden = r"(^|/)(__MACOSX/|\.[^/]+$)|/$"
    members = [name for name in archive.namelist() if not re.search(hidden, name)]
    names = [name.rpartition("/")[2] for name in members]
    if content.part is not None and names.count(content.part) == 1:
        return members[names.index(content.part)], None
    if len(members) == 1:
        return members[0], content.part
    tables = [name for name in members if not re.search(r"(?i)(^|/)(readme|checksum|licen)", name)]
    if len(tables) == 1 and content.part is None:
        return tables[0], None
    if content.part is not None and content.part not in names:
        raise unknown(f"file in {content.path}", content.part, names)
    raise InputError(
        f"{content.path} holds {len(members)} files: {listing(members)}. Choose one, as in "
        f"{content.path}#NAME, or unpack it."
    )
