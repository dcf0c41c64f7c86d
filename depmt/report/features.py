"""What the plots and the page say of each feature: its label, its rank, and who found it."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, unknown
from depmt.core.labels import labels, resolved
from depmt.core.types import Floats, Indices
from depmt.report.style import BLUE, GREEN, GREY, ORANGE
from depmt.results.measurements import Measurements, measurements_of
from depmt.results.result import Result
from depmt.results.summary import found_by_bh

# A result's own columns in version 0.1, which did not list its annotations.
_OWN = re.compile(
    "effect|t|df|p_value|bh_adjusted|statistic|q_value|rejected|status|stage|adjusted_effect|fdp|"
    "local_fdr|log_odds|block|ks_only|decorrelated_p|fdr_contribution|contribution_is_bound|pruned"
)
# The names of a column of gene symbols, with their letters alone; the surest first.
_SYMBOLS = (".*symbols?", ".*genenames?(primary)?", "(pg|pr)?genes?|hgnc|featurename")
_ACCESSION = re.compile(r"\d+(\.0)?|ENS[A-Z]*\d{6,}.*")
_LONGEST_LABEL = 28
# The colour and the marker of each kind that `who_found` tells apart.
KINDS = ((GREY, "."), (BLUE, "o"), (ORANGE, "^"), (GREEN, "s"))


def annotation_columns(result: Result) -> list[str]:
    """Return the columns that came from the input."""
    names = result.details.get("annotation_columns")
    if names is None:
        return [name for name in result.table.columns if not _OWN.fullmatch(str(name))]
    return [name for name in np.atleast_1d(names).tolist() if name in result.table]


def label_column(table: pd.DataFrame, columns: list[str], label: object) -> str | None:
    """Return the annotation that was named, or else one of gene symbols; None for the ids."""
    if label is not None:
        ids = str(table.index.name or "id")
        name = resolved(str(label), [*columns, ids])
        if name not in (*columns, ids):
            raise unknown("column for the labels", label, [ids, *columns])
        return name if name in columns else None
    for pattern in _SYMBOLS:
        for name in columns:
            if re.fullmatch(pattern, re.sub("[^a-z]", "", str(name).lower())):
                cells = labels(table[name].dropna().head(500))
                if 2 * sum(map(_is_symbol, cells)) > len(cells):
                    return name
    return None


def _is_symbol(cell: str) -> bool:
    first = re.split(r"\s*(?:;|//)", cell)[0]
    return " " not in first and not _ACCESSION.fullmatch(first)


def feature_labels(result: Result, label: object, rows: Indices) -> list[str]:
    """Return a short name for some features: the symbol, with the id if several share it."""
    table = result.table
    names = labels(table.index[rows])
    if (column := label_column(table, annotation_columns(result), label)) is not None:
        cells = table[column].iloc[rows]
        symbols = labels(cells.astype(object).where(cells.notna(), ""))
        times = Counter(symbols)
        names = [
            symbol
            if symbol and times[symbol] == 1
            else name
            if symbol in name
            else f"{symbol} {name}"
            for symbol, name in zip(symbols, names, strict=True)
        ]
    return [shortened(name) for name in names]


def shortened(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Cut a text that is too long, and show that it was cut."""
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def strongest_first(result: Result) -> Indices:
    """Order the features: the discoveries, the rest of those tested, and then the others."""
    table = result.table
    return np.lexsort((table["p_value"], table["q_value"], ~np.asarray(result.rejected)))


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


def who_found(result: Result) -> tuple[Indices, list[str]]:
    """Return each feature's place in KINDS, or -1 if it was not tested; and the kinds' names."""
    table, ours = result.table, np.asarray(result.rejected)
    theirs = found_by_bh(table, result.details["alpha"])
    kinds = np.select([ours & theirs, ours, theirs, table["p_value"].notna()], [1, 2, 3, 0], -1)
    names = ["not found", "both", f"{result.method} alone", "BH alone"]
    if result.method == "bh" and kinds.max() < 2:
        names = ["not found", "found"]
    return kinds, [f"{name} ({np.sum(kinds == at):,})" for at, name in enumerate(names)]


def effects(result: Result) -> tuple[Floats, str]:
    """Return the effects, or the statistics if the input had none; and which they are."""
    if result.table["effect"].notna().any():
        return result.table["effect"].to_numpy(dtype=float), "effect"
    return result.table.iloc[:, 1].to_numpy(dtype=float), "statistic"  # t, or f


def row_means(values: Floats) -> Floats:
    """Return the mean of each row's values, or NaN if it has none."""
    counts = np.sum(~np.isnan(values), axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan))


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
