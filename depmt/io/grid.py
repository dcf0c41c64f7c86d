"""The shape of a text table: its delimiter, its header, and rows of the same width."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.limits import check_size
from depmt.io.numbers import MISSING_NUMBERS
from depmt.io.text import Text

_SAMPLED_LINES = 300
# Before 3.1, pandas reads a number to its last bit only on request; since, it warns of the request.
_IS_OLDER = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLDER else {}


class Grid:
    """A text table. Opening it finds the header, below any title or comments, and checks each row.

    `skip` names lines, from 1, that a format has already accounted for. `trimmed` allows rows that
    lack their last, empty, fields.
    """

    def __init__(self, text: Text, skip: Collection[int] = (), trimmed: bool = False) -> None:
        self.name, self.notes, self._content = text.name, text.notes, text.content
        self._skip, self._decimal = skip, text.decimal
        self.delimiter = choose_delimiter(text, skip)
        sample = [record for _, _, record in islice(self._filled_records(), _SAMPLED_LINES)]
        if not sample:
            raise InputError(f"{self.name} is empty.")
        n_above = 0 if trimmed else _find_header(sample)
        if n_above and sample[0][0].lower() != "sep=":
            first = self.delimiter.join(sample[0]).rstrip(self.delimiter)[:60]
            self.notes += (
                f"Skipped {counted(n_above, 'line')} above the header of {self.name}: {first!r}.",
            )
        self._check_rows(n_above, trimmed)

    def read(
        self, numeric: Collection[str] = (), only: Collection[str] | None = None
    ) -> pd.DataFrame:
        """Return the columns as the text that they hold, but for those named as `numeric`.

        These become numbers, unless a cell is not a plain one or points separate thousands.
        """
        used = {at: name for at, name in self._names.items() if only is None or name in only}
        numbers = {at for at, name in used.items() if name in numeric and self._decimal != ","}
        text = set(used) - numbers
        missing: dict[Any, Any] = dict.fromkeys(numbers, MISSING_NUMBERS)
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(self._body),
            sep=self.delimiter,
            header=None,
            names=range(self._widest),
            usecols=list(used),
            index_col=False,
            dtype=dict.fromkeys(text, str),
            keep_default_na=False,
            na_values=missing,
            skipinitialspace=True,
            low_memory=False,
            **EXACT_FLOATS,
        )
        stripped = {
            at: frame[at].fillna("").str.strip() if at in text else frame[at] for at in used
        }
        return pd.DataFrame(stripped, copy=False).set_axis(list(used.values()), axis=1)

    def _filled_records(self) -> Iterator[tuple[int, int, list[str]]]:
        """Yield each record that holds anything, after its first and its last line."""
        lines = io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline="\n")
        shown = (
            "\n" if at in self._skip or _is_comment(line, self.delimiter) else line
            for at, line in enumerate(lines, 1)
        )
        reader: Any = csv.reader(
            shown, delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        line = 1
        csv.field_size_limit(max(csv.field_size_limit(), 2**27))
        try:
            for record in reader:
                if any(map(str.strip, record)):
                    yield line, reader.line_num, record
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}, line {line}: a quotation mark is not closed, or is followed by more "
                f"text ({error}). Enclose the field in quotes and double those inside it."
            ) from None

    def _check_rows(self, n_above: int, trimmed: bool) -> None:
        """Set the header, and the body: the lines of the rows alone."""
        records = islice(self._filled_records(), n_above, None)
        header = [name.strip() for name in next(records)[2]]
        named = max(at for at, name in enumerate(header) if name) + 1
        blank = {at for at, name in enumerate(header) if not name}
        first_of: dict[tuple[int, bool], tuple[int, int]] = {}
        widths, kept = Counter[int](), set[int]()
        for line, last, record in records:
            kept.update(range(line, last + 1))
            widths[len(record)] += 1
            first_of.setdefault(
                (len(record), any(map(str.strip, record[len(header) :]))), (line, len(record))
            )
            if blank:
                blank -= {at for at in blank if at < len(record) and record[at].strip()}
        if not widths:
            raise InputError(f"{self.name} has no rows below its header.")

        usual = widths.most_common(1)[0][0]
        short = usual == len(header) + 1 and (usual, True) in first_of and not trimmed
        if short:  # R's write.table gives the row names no heading
            header, named, blank = ["", *header], named + 1, {at + 1 for at in blank if at >= named}
        for (width, overflows), (line, _) in first_of.items():
            if width != usual if short else overflows or (width < named and not trimmed):
                raise InputError(
                    f"{self.name}, line {line}: {counted(width, 'field')} where the header has "
                    f"{named}. Every row needs a field for each column; if this is the last, the "
                    "file may be truncated."
                )
        self._names = {at: name for at, name in enumerate(header) if at not in blank}
        self.header, self.n_rows, self._widest = (
            list(self._names.values()),
            widths.total(),
            max(*widths, len(header)),
        )
        if len(self.header) == 1:
            raise InputError(
                f"{self.name} has only one column. Separate the columns with tabs or commas."
            )
        if (
            sum(bool(re.fullmatch(r"-?\d+[.,]\d{3,}", name)) for name in self.header)
            > len(self.header) / 2
        ):
            raise InputError(
                f"{self.name} has numbers where its header should be. Name its columns."
            )
        check_size(self.name, self.n_rows, 0)
        # The first row is as wide as any, so that pandas expects every column.
        lines = (line for at, line in enumerate(io.BytesIO(self._content), 1) if at in kept)
        self._body = b"".join(lines)
        del self._content


def _is_comment(line: str, delimiter: str) -> bool:
    """A row or a header may start with #, but then it has fields, and no space after the #."""
    if not line.startswith("#"):
        return False
    fields = line.strip().rstrip(delimiter)
    return delimiter not in fields or (delimiter != "\t" and fields[1:2] in (" ", "#"))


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
    lines = [line for at, line in enumerate(text.head(), 1) if line.strip() and at not in skip]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines[:_SAMPLED_LINES]]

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
    lines = [line for line in text.content.decode().split("\n") if not _is_comment(line, delimiter)]
    rows = [
        next(csv.reader([line.strip(delimiter + " ")], delimiter=delimiter), []) for line in lines
    ]
    if not any(rows):
        raise InputError(f"{text.name} is empty.")
    return [[field.strip() for field in row] for row in rows if row]
