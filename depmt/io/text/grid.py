"""The shape of a saved table: its delimiter, its header, and rows of the same width."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import chain, islice

import pandas as pd
import pyarrow as pa

from depmt.core.errors import InputError, counted, warn
from depmt.core.limits import MOST_FEATURES, check_size
from depmt.io.text.cells import frame_of, text_of_column
from depmt.io.text.encoding import Text
from depmt.io.text.rows import Record, Rows, careful_rows, is_blank, is_comment, quick_rows, records

_SAMPLED_LINES, _SAMPLED_CELLS = 300, 300_000
_NO_ROW = re.compile(rb"\n(?=[\n#])")
_OF_LONG = re.compile(r"(?i)(sample|run|(r.)?file)[ ._]?(id|name)?|r.label")


@dataclass(frozen=True)
class Grid:
    """A table as its file holds it. The cells of a text file are still text.

    It is not `saved` if it was a DataFrame, whose columns keep their types.
    """

    name: str
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    delimiter: str = ""
    saved: bool = True

    @property
    def header(self) -> list[str]:
        """The columns' headings."""
        return list(self.frame.columns)

    def text(self, heading: str) -> "pd.Series[str]":
        """Return the first column with this heading, as text."""
        return text_of_column(self.frame.iloc[:, self.header.index(heading)])


def parse_grid(
    text: Text,
    skip: Collection[int] = (),
    least_fields: Callable[[list[str]], int | None] = lambda header: None,
) -> Grid:
    """Find the header, below any title or comments, and check each row.

    `skip` names lines above the rows, from 1, that a format has already accounted for.
    `least_fields` says how short a row may be, under the header of a program that leaves out the
    last, empty, fields.
    """
    name, notes, delimiter = text.name, text.notes, choose_delimiter(text, skip)
    remaining = records(text, delimiter, skip)
    start = list(islice(remaining, 20))
    if not start:
        raise InputError(f"{name} is empty.")
    start += islice(remaining, min(_SAMPLED_LINES, _SAMPLED_CELLS // len(start[-1][2])))
    sample = [[field.strip() for field in fields] for _, _, fields in start]
    n_above = 0 if least_fields(sample[0]) else _find_header(sample)
    if n_above and sample[0][0].lower() != "sep=":
        first = delimiter.join(sample[0]).rstrip(delimiter)[:60]
        notes += (f"Skipped {counted(n_above, 'line')} above the header of {name}: {first!r}.",)
    header, body = sample[n_above], start[n_above + 1 :]
    if not body:
        raise InputError(f"{name} has no rows below its header.")
    _check_length(text, header, body)
    rows = None
    if max(skip, default=0) < body[0][0]:
        rows = quick_rows(text.content, body[0], delimiter, len(header))
    if rows is None:
        rows = careful_rows(chain(body, remaining), len(header))
    header = _checked_header(name, header, rows, least := least_fields(header))
    if least and len(rows.widths) > 1 and not text.content.endswith(b"\n"):
        last = text.content[text.content.rfind(b"\n") :]
        if last.count(delimiter.encode()) + 1 < len(header):
            notes += warn(f"{name} ends within its last row. If it is truncated, copy it again.")
    n_rows, columns = rows.widths.total(), list(rows.columns)
    columns += [pa.repeat("", n_rows)] * (len(header) - len(columns))
    kept = [at for at, heading in enumerate(header) if heading or not is_blank(columns[at]).all()]
    frame = frame_of([columns[at] for at in kept], [header[at] for at in kept])
    _check_headings(name, list(frame.columns))
    return Grid(name, frame, notes, delimiter)


def _check_length(text: Text, header: list[str], body: list[Record]) -> None:
    """Refuse too many rows before they are parsed, unless a long table may spread them out."""
    if len(text.content) < MOST_FEATURES * len(header) or any(map(_OF_LONG.fullmatch, header)):
        return
    content, start = text.content, body[0][1]
    end = len(content) - len(tail := content[-4096:]) + len(tail.rstrip())
    n_rows = content.count(b"\n", start, end) + 1
    if n_rows > MOST_FEATURES:
        n_rows -= sum(1 for _ in _NO_ROW.finditer(content, start, end))
        check_size(text.name, n_rows, 0)


def _checked_header(name: str, header: list[str], rows: Rows, least: int | None) -> list[str]:
    """Refuse a row that does not fit the header, and return a heading for each column."""
    named = max(at for at, heading in enumerate(header) if heading) + 1
    usual = rows.widths.most_common(1)[0][0]
    short = usual == len(header) + 1 and (usual, True) in rows.first_of and not least
    if short:  # R's write.table gives the row names no heading
        header, named = ["", *header], named + 1
    for (width, overflows), line in rows.first_of.items():
        if width != usual if short else overflows or width < (least or named):
            raise InputError(
                f"{name}, line {line}: {counted(width, 'field')} where the header has "
                f"{named}. Every row needs a field for each column; if this is the last, the "
                "file may be truncated."
            )
    return header


def _check_headings(name: str, header: list[str]) -> None:
    if len(header) == 1:
        raise InputError(f"{name} has only one column. Separate the columns with tabs or commas.")
    if sum(bool(re.fullmatch(r"-?\d+[.,]\d{3,}", one)) for one in header) > len(header) / 2:
        raise InputError(f"{name} has numbers where its header should be. Name its columns.")


def _find_header(sample: list[list[str]]) -> int:
    """Count the records above the header: those much narrower, or emptier, than the rows."""
    body = sample[len(sample) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    fullest = max(sum(map(bool, map(str.strip, record))) for record in body)
    for at, record in enumerate(sample[:-1]):
        filled = sum(map(bool, map(str.strip, record)))
        if filled > 1 and filled > fullest / 2 and len(record) >= min(width - 1, fullest):
            return at
        # Above two columns, a header may name only the second.
        if fullest <= 2 and filled == 1 and record[-1].strip() and " " not in record[-1].strip():
            return at
    return 0


def choose_delimiter(text: Text, skip: Collection[int] = ()) -> str:
    """Return the delimiter that splits most lines into the same number of fields."""
    filled = (line for at, line in enumerate(text.head(), 1) if line.strip() and at not in skip)
    lines = [re.sub(r'"[^"]*"', "x", line) for line in islice(filled, _SAMPLED_LINES)]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        usual = max(counts, key=counts.__getitem__, default=0)
        # A header may be one field short, and commas in it do not come from decimals.
        header = bool(lines) and usual > 1 and lines[0].count(delimiter) == usual - 1
        return counts[usual] + header

    if sum("\t" in line for line in lines) > len(lines) / 2:
        return "\t"
    best = max("\t;,|", key=agreement)
    return best if agreement(best) > len(lines) / 3 or not agreement(" ") else " "


def ragged_rows(text: Text) -> list[list[str]]:
    """Return the fields of every row that holds any, however many they are."""
    delimiter = choose_delimiter(text)
    lines = [line for line in text.content.decode().split("\n") if not is_comment(line, delimiter)]
    rows = [
        next(csv.reader([line.strip(delimiter + " ")], delimiter=delimiter), []) for line in lines
    ]
    if not any(rows):
        raise InputError(f"{text.name} is empty.")
    return [[field.strip() for field in row] for row in rows if row]
