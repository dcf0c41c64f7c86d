"""What the plots and the page say of each feature: its label, its rank, and who found it."""

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, unknown
from depmt.core.labels import labels, resolved
from depmt.core.symbols import named_by, symbol_column
from depmt.core.types import Floats, Indices
from depmt.report.naming import effect_unit
from depmt.report.style import BLUE, GREEN, GREY, ORANGE
from depmt.results.columns import annotation_columns
from depmt.results.measurements import Measurements, measurements_of
from depmt.results.result import Result
from depmt.results.summary import found_by_bh

_LONGEST_LABEL = 28
# The colour and the marker of each kind that `who_found` tells apart.
KINDS = ((GREY, "."), (BLUE, "o"), (ORANGE, "^"), (GREEN, "s"))


def label_column(table: pd.DataFrame, columns: list[str], label: object) -> str | None:
    """Return the annotation that was named, or else one of gene symbols; None for the ids."""
    if label is not None:
        ids = str(table.index.name or "id")
        name = resolved(str(label), [*columns, ids])
        if name not in (*columns, ids):
            raise unknown("column for the labels", label, [ids, *columns])
        return name if name in columns else None
    return symbol_column(table, columns)


def symbols_of(result: Result, label: object, rows: Indices | slice = slice(None)) -> list[str]:
    """Return a name for some features: the symbol, with the id if several of them share it."""
    table = result.table
    if (column := label_column(table, annotation_columns(result), label)) is None:
        return labels(table.index[rows])
    return named_by(table[column].iloc[rows])


def feature_labels(result: Result, label: object, rows: Indices) -> list[str]:
    """Return names that are short enough for a plot."""
    return [shortened(name) for name in symbols_of(result, label, rows)]


def shortened(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Cut the middle out of a text that is too long: like names often differ at their ends."""
    end = longest // 3
    return text if len(text) <= longest else f"{text[: longest - end - 1]}…{text[-end:]}"


def strongest_first(result: Result) -> Indices:
    """Order the features: the discoveries, the rest of those tested, and then the others."""
    table = result.table
    keys = [name for name in ("presence_p_value", "p_value", "q_value") if name in table]
    return np.lexsort((*table[keys].to_numpy(dtype=float).T, ~np.asarray(result.rejected)))


def top_rows(result: Result, count: int) -> Indices:
    """Return the strongest discoveries; or, if there is none, the features that came closest."""
    there = int(np.sum(result.rejected) or result.table["p_value"].count())
    return strongest_first(result)[: min(count, there)]


def row_of(result: Result, feature: object, label: object) -> int:
    """Find a feature by its id or its label. Of several that share it, take the strongest."""
    order, table = strongest_first(result), result.table
    if feature is None:
        return int(order[0])
    names = labels(table.index[order])
    if (column := label_column(table, annotation_columns(result), label)) is not None:
        names += labels(table[column].iloc[order])
    wanted = labels([feature])[0]
    if wanted not in names and (wanted := resolved(wanted, set(names))) not in names:
        raise InputError(f"No feature has the id or the label {wanted!r}.")
    return int(order[names.index(wanted) % len(order)])


def who_found(result: Result) -> tuple[Indices, list[str | None]]:
    """Return each feature's place in KINDS, or -1 if it was not tested; and the kinds' names.

    A kind that no feature is of has no name.
    """
    table, ours = result.table, np.asarray(result.rejected)
    theirs = found_by_bh(table, result.details["alpha"])
    kinds = np.select([ours & theirs, ours, theirs, table["p_value"].notna()], [1, 2, 3, 0], -1)
    both = "found, also by BH" if kinds.max() > 1 else "found"
    names = ["not found", both, "found, not by BH", "found by BH alone"]
    counts = np.bincount(kinds[kinds >= 0], minlength=len(names))
    return kinds, [f"{name} ({n:,})" if n else None for name, n in zip(names, counts, strict=True)]


def deciding(result: Result, column: str) -> str:
    """Name the column of the test that made the list: the adjusted one, if the table has it."""
    own = set(result.table.columns) - set(annotation_columns(result))
    needed = {f"adjusted_{column}", "adjusted_p_value"}
    filled = needed <= own and all(result.table[name].notna().any() for name in needed)
    return f"adjusted_{column}" if filled else column


def effects(result: Result) -> tuple[Floats, str]:
    """Return the effects that go with the list, or else the statistics; and their unit."""
    table, name = result.table, deciding(result, "effect")
    if not table[name].notna().any():
        return table.iloc[:, 1].to_numpy(dtype=float), "statistic"  # t, or f
    return table[name].to_numpy(dtype=float), "adjusted " * (name != "effect") + effect_unit(result)


def p_values(result: Result) -> tuple[Floats, str]:
    """Return the p-values that go with the list, and the name of an axis of their logarithms."""
    name = deciding(result, "p_value")
    after = ", adjusted for correlation" * (name != "p_value")
    return result.table[name].to_numpy(dtype=float), f"-log10 p{after}"


def has_values(result: Result) -> bool:
    """Whether a result holds its samples' values."""
    return measurements_of(result) is not None


def needed_values(result: Result) -> Measurements:
    """Return the values that a plot needs."""
    if (measured := measurements_of(result)) is None:
        raise InputError(
            "This plot needs the samples' values, and this result has none: it came from "
            "statistics alone, or from version 0.1. Run the analysis on the table of values."
        )
    return measured
