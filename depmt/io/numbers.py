"""Cells as numbers: missing values, decimal commas and thousands separators."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.checks import with_quiet_nans
from depmt.core.errors import InputError, counted
from depmt.core.types import Flags, Floats

# A cell of a sample sheet is missing only if it is one of these: "None" can be a treatment.
MISSING = ("", "NA", "NaN", "nan", "N/A", "n/a", "#N/A")
MISSING_NUMBERS = (*MISSING, "Filtered", "NULL", "null", "None", "<NA>", "#NV", "n. def.")

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+(?:{decimal}\d*)?"


@dataclass(frozen=True)
class Cells:
    """Part of a table, with what a message needs to name one of its cells."""

    name: str
    frame: pd.DataFrame

    def where(self, row: int, column: int) -> str:
        """Name a cell."""
        return (
            f"In {self.name}, feature {str(self.frame.index[row])!r} (data row {row + 1}), "
            f"column {str(self.frame.columns[column])!r}"
        )

    def numbers(self, decimal: str | None = None) -> Floats:
        """Return finite numbers and NaN, or name the first cell that is neither."""
        numbers, wrong = self.parsed(decimal)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{self.where(row, column)} holds {str(self.frame.iat[row, column])!r}, which is "
                "not a number. Write all numbers with the same decimal mark, and NA for a missing "
                "one."
            )
        if (infinite := np.isinf(numbers)).any():
            raise InputError(
                f"{self.where(*np.argwhere(infinite)[0])} is infinite "
                f"({counted(int(infinite.sum()), 'infinite value')} in all). The log of 0 gives "
                "this: make such values missing (NA), or add an offset before taking logs."
            )
        return numbers

    def parsed(self, decimal: str | None = None) -> tuple[Floats, Flags]:
        """Return the cells as floats, and flag those that are neither numbers nor missing."""
        frame, wrong = self.frame, np.zeros(self.frame.shape, dtype=bool)
        is_text = np.array([kind.kind not in "fiu" for kind in frame.dtypes], dtype=bool)
        if all(isinstance(kind, np.dtype) for kind in frame.dtypes) and not is_text.any():
            return with_quiet_nans(frame.to_numpy(dtype=float)), wrong
        numbers = np.empty(frame.shape)
        numbers[:, ~is_text] = with_quiet_nans(
            frame.loc[:, ~is_text].to_numpy(dtype=float, na_value=np.nan)
        )
        # Each distinct cell is parsed once.
        codes, distinct = pd.factorize(frame.loc[:, is_text].to_numpy(dtype=object).ravel())
        text = _tidied(pd.Series([*map(str, distinct), ""], dtype=object))
        if decimal is None:
            fractions = np.sum(
                numbers[:, ~is_text] != np.floor(numbers[:, ~is_text]),
                where=np.isfinite(numbers[:, ~is_text]),
            )
            decimal = self._decimal_mark(text, int(fractions), codes, is_text)
        text = _with_decimal_point(text, decimal)
        valid = text.str.fullmatch(_NUMBER).to_numpy(dtype=bool)
        missing = text.isin([spelling.lower() for spelling in MISSING_NUMBERS]).to_numpy()
        values = text.where(valid, "nan").to_numpy().astype(float)
        numbers[:, is_text] = values[codes].reshape(len(frame), -1)
        wrong[:, is_text] = (~valid & ~missing)[codes].reshape(len(frame), -1)
        return numbers, wrong

    def _decimal_mark(
        self, text: "pd.Series[str]", fractions: int, codes: np.ndarray, is_text: Flags
    ) -> str:
        """Choose the mark that more cells prove to be the decimal one."""
        text = text.where(text.str.fullmatch(r"[+-]?[\d.,]*\d(?:e[+-]?\d+)?"), "")
        either = text.str.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
        comma = text.str.fullmatch(r"[^,]*,[^,.]*|[^,]*\.[^,]*\.[^,]*") & ~either
        point = text.str.fullmatch(r"[^.]*\.[^,.]*|[^.]*,[^.]*,[^.]*") & ~either
        if comma.any() or point.any() or fractions:
            return "," if comma.sum() > point.sum() + fractions else "."
        doubtful = (either & text.str.contains(",")).to_numpy()[codes]
        if doubtful.any():
            row, column = divmod(int(doubtful.argmax()), int(is_text.sum()))
            raise ambiguous_mark(self, row, int(np.flatnonzero(is_text)[column]), ",")
        return "."


def ambiguous_mark(cells: Cells, row: int, column: int, mark: str) -> InputError:
    """Return the error for a number such as 1,234 in a table that does not show what it means."""
    return InputError(
        f"{cells.where(row, column)} holds {str(cells.frame.iat[row, column])!r}, and nothing in "
        f"the table shows whether {mark!r} marks decimals or thousands. Give the decimal mark with "
        'the option decimal: "." or ",".'
    )


def check_no_thousands_points(cells: Cells, numbers: Floats) -> None:
    """Refuse counts such as 12, 345, 1.234, whose points may separate thousands."""
    some = numbers[:2000][~np.isnan(numbers[:2000])]
    whole, rest = some[some == np.round(some)], some[some != np.round(some)]
    if (
        len(rest) < 5
        or np.sum(whole >= 50) < 0.1 * len(some)
        or some.max() >= 1000
        or rest.min() < 1
    ):
        return
    if np.median(rest) < np.median(whole[whole > 0]) and np.allclose(rest, rest.round(3), 0, 1e-9):
        row, column = np.argwhere(numbers == rest[0])[0]
        raise ambiguous_mark(cells, row, column, ".")


def _tidied(text: "pd.Series[str]") -> "pd.Series[str]":
    text = text.str.strip().str.lower().str.replace("\N{MINUS SIGN}", "-")
    return text.str.replace(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", regex=True)


def _with_decimal_point(text: "pd.Series[str]", decimal: str) -> "pd.Series[str]":
    mark = "," if decimal == "." else "."
    marked = text.str.contains(mark, regex=False) & text.str.contains(r"\d")
    if marked.any():
        pattern = _GROUPED.format(mark=f"[{mark}]", decimal=f"[{decimal}]")
        text = text.copy()
        some = text[marked]
        text[marked] = some.str.replace(mark, "").where(some.str.fullmatch(pattern), "?")
    return text.str.replace(",", ".") if decimal == "," else text
