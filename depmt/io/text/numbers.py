"""A table's cells as numbers, with one decimal mark for the whole file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from depmt.core.checks import with_quiet_nans
from depmt.core.errors import InputError, counted
from depmt.core.threads import by_rows, in_threads
from depmt.core.types import Flags, Floats
from depmt.io.text.cells import (
    Strings,
    batches,
    end_to_end,
    holds,
    is_numeric,
    row_blocks,
    strings_of,
)
from depmt.io.text.spelling import MISSING, OTHER_MARK, Evidence, as_floats, is_either

__all__ = ["MISSING", "Cells", "holds_numbers", "lost_thousands", "numeric_columns", "proven_mark"]

_SAMPLED_CELLS, _ENOUGH_PROOFS = 5000, 20


@dataclass(frozen=True)
class Cells:
    """Part of a table, with what a message needs to name one of its cells.

    `rest` holds the file's other columns, which may show what these leave in doubt. Where
    every number is written like 6.768, the points are decimal unless one reaches `doubted_from`.
    """

    name: str
    frame: pd.DataFrame
    rest: pd.DataFrame | None = None
    doubted_from: float = np.inf

    def where(self, row: int, column: int, rows_are: str = "feature") -> str:
        """Name a cell."""
        return (
            f"In {self.name}, {rows_are} {str(self.frame.index[row])!r} (data row {row + 1}), "
            f"column {str(self.frame.columns[column])!r}"
        )

    def numbers(self, decimal: str | None = None) -> Floats:
        """Return finite numbers and NaN, or name the first cell that is neither."""
        return self.read(decimal)[0]

    def read(
        self, decimal: str | None, rows_are: str = "feature"
    ) -> tuple[Floats, str | None, tuple[str, ...]]:
        """Return the numbers, the decimal mark if the file or the user has shown it, and notes."""
        mark = decimal or self.decimal_mark()
        numbers, wrong, failed = self._parsed(mark or ".")

        def first(flags: Flags) -> str:
            row, column = np.argwhere(flags)[0]
            cell = str(self.frame.iat[row, column]).strip()
            return f"{self.where(row, column, rows_are)} holds {cell!r}"

        if wrong.any():
            raise InputError(
                f"{first(wrong)}, which is not a number. Write all numbers with the same decimal "
                "mark, and NA for a missing one."
            )
        if any(by_rows(lambda rows: np.isinf(numbers[rows]).any(), numbers.shape)):
            infinite = np.isinf(numbers)
            row, column = np.argwhere(infinite)[0]
            raise InputError(
                f"{self.where(row, column, rows_are)} is infinite "
                f"({counted(int(infinite.sum()), 'infinite value')} in all). The log of 0 gives "
                "this: make such values missing (NA), or add an offset before taking logs."
            )
        if decimal is None and mark != "," and self._text() and lost_thousands(numbers):
            row, column = np.argwhere(numbers % 1 > 0)[0]
            raise self._doubt(row, column, ".")
        if not failed.any():
            return numbers, mark, ()
        note = (
            f"Took {counted(int(failed.sum()), 'error cell')} of a spreadsheet as missing. "
            f"{first(failed)}."
        )
        return numbers, mark, (note,)

    def decimal_mark(self) -> str | None:
        """Return the mark, or None where no cell has one; ask if the whole file leaves it open."""
        if not (text := self._text()):
            return None
        some = self.frame.iloc[:, text[:: 1 + len(text) // 100]]
        some = some.iloc[:: 1 + some.size // _SAMPLED_CELLS]
        seen = Evidence.of([strings_of(column) for _, column in some.items()])
        for mark, other in OTHER_MARK.items():
            if seen.proofs(mark) > _ENOUGH_PROOFS + 10 * (seen.proofs(other) + seen.either[other]):
                return mark
        marked = {
            at: cells for at, cells in self._strings(text) if holds(cells, ".") or holds(cells, ",")
        }
        if not marked:
            return None
        seen = Evidence.of(list(marked.values()))
        given = self.frame.iloc[:, np.delete(np.arange(self.frame.shape[1]), text)]
        fractions = np.sum(given.to_numpy(dtype=float, na_value=np.nan).clip(-1e18, 1e18) % 1 > 0)
        return seen.proven(int(fractions)) or self._unproven_mark(seen, marked)

    def _unproven_mark(self, seen: Evidence, marked: dict[int, Strings]) -> str | None:
        """Every mark here has three digits after it."""
        mark = "," if seen.either[","] else "."
        if not seen.either[mark]:
            return None
        grouped = seen.looks_grouped(mark)
        elsewhere = None if self.rest is None else proven_mark(self.rest)
        if elsewhere and not (elsewhere == mark and grouped and seen.either[mark] >= 20):
            return elsewhere
        if mark == "." and not grouped and seen.largest_either < self.doubted_from:
            return "."
        column = next(at for at, cells in marked.items() if is_either(cells, mark).any())
        raise self._doubt(int(is_either(marked[column], mark).argmax()), column, mark)

    def _doubt(self, row: int, column: int, mark: str) -> InputError:
        return InputError(
            f"{self.where(row, column)} holds {str(self.frame.iat[row, column]).strip()!r}, and "
            f"nothing in the table shows whether {mark!r} marks decimals or thousands. Give the "
            f"decimal mark with the option decimal (--decimal): {mark!r} if this is a fraction, "
            f"and {OTHER_MARK[mark]!r} if it is a whole number."
        )

    def _text(self) -> list[int]:
        return [at for at, kind in enumerate(self.frame.dtypes) if kind.kind not in "fiu"]

    def _strings(self, places: list[int]) -> Iterator[tuple[int, Strings]]:
        return ((at, strings_of(self.frame.iloc[:, at])) for at in places)

    def _parsed(self, decimal: str) -> tuple[Floats, Flags, Flags]:
        """Return floats, and flag the cells that are no number and those that are errors."""
        frame = self.frame
        wrong, failed = (np.zeros(frame.shape, dtype=bool) for _ in range(2))
        if all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in frame.dtypes):
            return with_quiet_nans(frame.to_numpy(dtype=float)), wrong, failed
        columns, text = [column for _, column in frame.items()], self._text()
        numbers = np.empty(frame.shape, order="C" if text else "F")
        for at in np.delete(np.arange(len(columns)), text):
            numbers[:, at] = with_quiet_nans(columns[at].to_numpy(dtype=float, na_value=np.nan))
        blocks = row_blocks([columns[at] for at in text]) if text else []
        starts = np.cumsum([0, *map(len, blocks)])
        places = slice(None) if len(text) == len(columns) else text

        def convert(at: int) -> None:
            found = as_floats(pa.concat_arrays(blocks[at].columns), decimal)
            for whole, part in zip((numbers, wrong, failed), found, strict=True):
                if part is not None:
                    whole[starts[at] : starts[at + 1], places] = part.reshape(len(text), -1).T

        in_threads(convert, range(len(blocks)))
        return numbers, wrong, failed


def proven_mark(frame: pd.DataFrame) -> str | None:
    """Return the decimal mark of those columns that are numbers under only one, if they agree."""
    found = set()
    for _, column in frame.items():
        if not is_numeric(column):
            cells = strings_of(column)
            for mark in OTHER_MARK:
                found |= {mark} if _only_under(cells, mark) else set()
    return found.pop() if len(found) == 1 else None


def _only_under(cells: Strings, mark: str) -> bool:
    def fits(part: Strings, decimal: str) -> bool:
        wrong = as_floats(part, decimal)[1]
        return wrong is None or not wrong.any()

    if not (holds(cells, ".") or holds(cells, ",")) or not fits(cells[:100], mark):
        return False
    other = OTHER_MARK[mark]
    return not (fits(cells[:100], other) and fits(cells, other)) and fits(cells, mark)


def numeric_columns(frame: pd.DataFrame) -> Flags:
    """Flag the columns of which `holds_numbers` is true."""
    flags = np.array([kind.kind in "fiu" for kind in frame.dtypes], dtype=bool)
    columns = [] if flags.all() else [column for _, column in frame.items()]
    for places in batches(frame, np.flatnonzero(~flags).tolist()):
        if len(places) > 10:  # most runs of short columns hold no word at all
            cells = end_to_end([columns[at] for at in places])
            wrong = as_floats(cells, "," if holds(cells, ",") else ".")[1]
            flags[places] = True if wrong is None else ~wrong.reshape(len(places), -1).any(axis=1)
        for at in places:
            flags[at] = flags[at] or holds_numbers(columns[at])
    return flags


def holds_numbers(column: pd.Series, or_nothing: bool = True) -> bool:
    """Say whether a column has at least as many numbers, under either mark, as words."""
    if is_numeric(column):
        return or_nothing or bool(column.notna().any())
    cells = strings_of(column)
    if len(cells) > 2000:  # an even sample settles all but a close call
        n_numbers, n_words = _numbers_and_words(cells[:: len(cells) // 1000])
        if abs(n_numbers - n_words) > 200:
            return n_numbers > n_words
    n_numbers, n_words = _numbers_and_words(cells)
    return n_words <= n_numbers and (or_nothing or n_numbers > 0)


def _numbers_and_words(cells: Strings) -> tuple[int, int]:
    marks = ",." if holds(cells, ",") else ".,"
    numbers, wrong, _ = as_floats(cells, marks[0])
    if wrong is not None and wrong.any():
        other, still_wrong, _ = as_floats(cells, marks[1])
        numbers, wrong = np.fmax(numbers, other), wrong & (still_wrong is not None and still_wrong)
    return int(np.sum(~np.isnan(numbers))), 0 if wrong is None else int(wrong.sum())


def lost_thousands(numbers: Floats) -> bool:
    """Tell counts such as 918 and 6768, once a program has taken 6.768 for a fraction.

    None reaches 1,000; the hundreds are whole far more often than three decimals allow; and the
    rest have three decimals, and are small, but never below 1.
    """
    for part in (numbers[: 1 + _SAMPLED_CELLS // numbers.shape[1]], numbers):
        if (part >= 1000).any() or (part < 0).any():
            return False
        rest = part[part % 1 > 0]
        if (rest < 1).any() or not np.allclose(rest, rest.round(3), 0, 1e-9):
            return False
        if len(rest) > 1000 and not (part >= 100).any():
            return False
    whole = numbers[(numbers >= 100) & (numbers % 1 == 0)]
    if len(rest) < 5 or len(whole) < max(3, 0.05 * np.sum(numbers >= 100)):
        return False
    third = np.mean(~np.isclose(rest, rest.round(2), 0, 1e-9))
    return bool(third > 0.5 and np.median(rest) < np.median(whole) / 3)
