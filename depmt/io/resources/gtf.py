"""The genes or transcripts of a GTF file. It can be gigabytes long, so it is read line by line."""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

import pandas as pd

from depmt.core.errors import InputError

_RECORD = re.compile(rb"(?:[^\t]*\t){8}(?:.*[; ])?gene_id +[^\s=]")
_ATTRIBUTE = re.compile(r'(\w+) +(?:"([^"]*)"|([^\s;"]+))')
# Each column, and its attribute in Ensembl, GENCODE and RefSeq.
_COLUMNS = {
    "gene_id": ("gene_id",),
    "gene_name": ("gene_name", "gene", "gene_symbol"),
    "gene_biotype": ("gene_biotype", "gene_type"),
    "entrez_id": ("GeneID",),
    "description": ("description",),
}
_HEAD, _LONGEST_LINE = 200, 2**16


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")  # type: ignore[return-value]


def is_gtf(lines: Iterable[bytes]) -> bool:
    """Tell a GTF by its first line that is no comment."""
    records = (one for one in islice(lines, _HEAD) if one.strip() and b"\t" in one)
    return bool(_RECORD.match(next((one for one in records if one[:1] != b"#"), b"")))


def is_gtf_file(path: Path) -> bool:
    """Whether `lines_of` would give a GTF. A pipe can be read only once, so it is not tried."""
    with suppress(OSError, EOFError, zlib.error):
        if path.is_file():
            with _open(path) as stream:
                return is_gtf(iter(lambda: stream.readline(_LONGEST_LINE), b""))
    return False


def lines_of(path: Path) -> Iterator[bytes]:
    """Yield the lines of a file, which may be gzipped."""
    try:
        with _open(path) as stream:
            yield from stream
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged or truncated ({error}). Copy it again.") from None


def read_gtf(lines: Iterable[bytes], name: str, key: str) -> pd.DataFrame:
    """Return a row for each gene_id or transcript_id, from the first line that has it."""
    find = re.compile(rb"%b +\"?([^\";\r\n]+)" % key.encode()).search
    rows: dict[bytes, dict[str, str | None]] = {}
    for number, line in enumerate(lines, 1):
        fields = line.split(b"\t", 8)
        if len(fields) < 9:
            if line.lstrip(b"\xef\xbb\xbf")[:1] == b"#" or not line.strip() or not rows:
                continue
            raise InputError(f"Line {number:,} of {name} lacks some of a GTF's nine fields.")
        if line[:1] != b"#" and (found := find(fields[8])) and found[1] not in rows:
            rows[found[1]] = _row(key, fields[0].decode(errors="replace"), fields[8])
    return pd.DataFrame(list(rows.values()), dtype=object).dropna(axis=1, how="all")


def _row(key: str, chromosome: str, text: bytes) -> dict[str, str | None]:
    known = {}
    for name, quoted, bare in _ATTRIBUTE.findall(text.decode(errors="replace")):
        value = quoted or bare
        if name == "db_xref":
            name, _, value = value.partition(":")
        known[name] = value
    columns = {key: (key,)} | _COLUMNS
    row = {own: next(filter(None, map(known.get, names)), None) for own, names in columns.items()}
    return row | {"chromosome": chromosome}
