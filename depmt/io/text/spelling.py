"""How a cell spells a number or a missing value, and what it shows of its decimal mark."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from depmt.core.types import Flags, Floats
from depmt.io.text.cells import Strings, bytes_of, edges_of, holds, matching, offsets_of

# A cell of a sample sheet is missing only if it is one of these: "None" can be a treatment.
MISSING = ("", "NA", "NaN", "nan", "N/A", "n/a", "#N/A")
_MISSING_NUMBERS = (*MISSING, "Filtered", "NULL", "null", "None", "<NA>", "#NV", "n. def.")
# What spreadsheets write for a formula that failed, in any language: #DIV/0!, #WERT!, Err:502.
ERROR_CELL = r"(?i)#[¡¿]?[^\s#!?]{2,14}[!?]|#n/[adb]|#nv|#getting_data|err:\d{3}"
OTHER_MARK = {".": ",", ",": "."}

_EXPONENT = r"(?:e[+-]?\d+)?"
_NUMBER = rf"[+-]?(?:(?:\d+\.?\d*|\.\d+){_EXPONENT}|inf(?:inity)?)"
_SPACE = (
    "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
)
_EITHER = r"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}"
# Thousands, or India's lakhs and crores.
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{other}]\d{{2}})*(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?"
_PROBED, _MANY = 64, 5000
_SHIFT = np.uint8(ord(".") - ord(","))


def as_floats(cells: Strings, decimal: str) -> tuple[Floats, Flags | None, Flags | None]:
    """Return the numbers; and, unless all is plain, flag the wrong cells and the error cells."""
    if len(cells) > _MANY and _has_words(cells):
        cells = pc.ascii_trim(cells, " ") if holds(cells, " ") else cells
        first, last = edges_of(cells)
        bare = (first >= ord("+")) & (first <= ord("9")) & (last >= ord("0")) & (last <= ord("9"))
        if bare.any() and not bare.all():  # a few words must not slow the numbers down
            parts = [_converted(cells.filter(flags), decimal) for flags in (bare, ~bare)]
            numbers, wrong, failed = (_merged(bare, *pair) for pair in zip(*parts, strict=True))
            return numbers, wrong, failed
    return _converted(cells, decimal)


def _has_words(cells: Strings) -> bool:
    """Say whether any cell is empty, or holds a letter, a space or a sign such as #."""
    data, ends = bytes_of(cells), offsets_of(cells)
    return bool((ends[1:] == ends[:-1]).any() or data.max() > ord("9") or data.min() < ord("+"))


def _merged(flags: Flags, chosen: np.ndarray | None, others: np.ndarray | None) -> Any:
    if chosen is None and others is None:
        return None
    whole = np.zeros(len(flags), bool if chosen is None else chosen.dtype)
    for where, part in ((flags, chosen), (~flags, others)):
        if part is not None:
            whole[np.flatnonzero(where)] = part
    return whole


def _converted(cells: Strings, decimal: str) -> tuple[Floats, Flags | None, Flags | None]:
    if (numbers := _plain_floats(cells, decimal)) is not None:
        return numbers, None, None
    encoded = cells.dictionary_encode()  # each distinct cell is parsed once
    tidy = _tidied(encoded.dictionary)
    other = OTHER_MARK[decimal]
    grouped = matching(tidy, _GROUPED.format(mark=decimal, other=other))
    text = pc.if_else(grouped, pc.replace_substring(tidy, other, ""), tidy)
    text = pc.replace_substring(pc.replace_substring(text, other, "?"), decimal, ".")
    valid = matching(text, _NUMBER)
    missing = np.asarray(pc.is_in(tidy, pa.array(map(str.lower, _MISSING_NUMBERS))))
    failed = matching(tidy, ERROR_CELL) & ~missing
    numbers = pc.utf8_ltrim(pc.if_else(valid, text, "nan"), "+").cast(pa.float64()).to_numpy()
    codes = encoded.indices.to_numpy()
    return numbers[codes], ~(valid | missing | failed)[codes], failed[codes]


def _plain_floats(cells: Strings, decimal: str) -> Floats | None:
    """Convert a column of bare numbers and the usual words for a missing one, or return None."""
    if decimal == ",":
        if holds(cells, "."):
            return None
        cells = _with_points(cells)
    for has_gaps in (False, True):
        try:
            for part in (cells[:_PROBED], cells)[len(cells) <= _PROBED :]:  # failing is slow
                if has_gaps:
                    part = pc.if_else(pc.is_in(part, pa.array(_MISSING_NUMBERS)), None, part)
                numbers: Floats = part.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
        return numbers
    return None


def _with_points(cells: Strings) -> Strings:
    if not len(data := bytes_of(cells)):
        return cells
    ends = offsets_of(cells)
    parts = map(pa.py_buffer, (ends - ends[0], data + (data == ord(",")).view(np.uint8) * _SHIFT))
    return pa.Array.from_buffers(pa.string(), len(cells), [None, *parts])


def _tidied(cells: Strings) -> Strings:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
    spaced = matching(text, rf"[+-]?\d{{1,3}}(?:{_SPACE}\d{{3}})+(?:[.,]\d*)?")
    if not spaced.any():
        return text
    return pc.if_else(spaced, pc.replace_substring_regex(text, _SPACE, ""), text)


def is_either(cells: Strings, mark: str) -> Flags:
    """Flag the cells such as 1,234, whose mark may stand for decimals or for thousands."""
    return matching(_tidied(cells), _EITHER.format(mark=mark))


@dataclass(frozen=True)
class Evidence:
    """What some cells show of their decimal mark. Each count is of distinct cells, by mark.

    Attributes
    ----------
    decimals : cells such as 1.5, whose one mark can only stand for decimals.
    grouped : cells such as 1,234.5 or 1,234,567, by the decimal mark that goes with them.
    either : cells such as 1.234.
    padded : those of them that end in a zero, which a program writes only to a fixed width.
    largest_either : the largest whole part of these, with a point; 0 if there is none.
    largest_bare : the largest whole number below 1,000 that has no mark; 0 if there is none.
    """

    decimals: dict[str, int]
    grouped: dict[str, int]
    either: dict[str, int]
    padded: dict[str, int]
    largest_either: int
    largest_bare: int

    @classmethod
    def of(cls, columns: list[Strings]) -> Self:
        """Count the cells of these columns."""
        text = _tidied(pa.chunked_array(columns, pa.string()).unique())
        decimals, grouped, either, padded = {}, {}, {}, {}
        for mark, other in OTHER_MARK.items():
            doubtful = matching(text, _EITHER.format(mark=mark))
            either[mark] = int(doubtful.sum())
            padded[mark] = int(matching(text.filter(doubtful), ".*0").sum())
            sole = matching(text, rf"[+-]?\d*[{mark}]\d+{_EXPONENT}")
            decimals[mark] = int(sole.sum()) - either[mark]
            grouped[mark] = int(matching(text, _GROUPED.format(mark=mark, other=other)).sum())
        grouped = {mark: count - either[OTHER_MARK[mark]] for mark, count in grouped.items()}

        def largest(pattern: str) -> int:
            found = text.filter(matching(text, pattern)).cast(pa.float64()).to_numpy()
            return int(np.abs(found).max(initial=0))

        sizes = largest(r"-?[1-9]\d{0,2}\.\d{3}"), largest(r"-?[1-9]\d{0,2}")
        return cls(decimals, grouped, either, padded, *sizes)

    def proofs(self, mark: str) -> int:
        """Count the cells that are numbers only if this is the decimal mark."""
        return self.decimals[mark] + self.grouped[mark]

    def proven(self, fractions: int = 0) -> str | None:
        """Return the mark that more cells prove, if any does. `fractions` had a point already."""
        points, commas = self.proofs(".") + fractions, self.proofs(",")
        if not points + commas:
            return None
        mark = "," if commas > points else "."
        other = OTHER_MARK[mark]
        # One mistyped 2,5 must not turn a table of 7.123 and 8.456 into thousands.
        stray = self.either[other] > 3 * self.decimals[mark]
        return other if stray and not (self.grouped[mark] or self.largest_bare) else mark

    def looks_grouped(self, mark: str) -> bool:
        """Say whether 918 stands beside 6.768, as it would if the mark were for thousands.

        A program that writes 918.000 as 918 also writes one number in ten with fewer decimals.
        """
        odd = self.either[mark] >= 20 or self.padded[mark] or self.largest_bare >= 100
        return bool(self.largest_bare and self.either[mark] and odd)
