"""The report's tables: which columns a reader sees, and what each means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS, _MOST_ANNOTATIONS, _LONGEST_CELL = 10_000, 4, 200
_HEADINGS = {
    "level": ("level", "The level that was compared with the rest"),
    "effect": ("effect", "The estimate; for two groups on a log2 scale, the log2 fold change"),
    "adjusted_effect": ("adjusted effect", "The effect less what other features predict"),
    "df": ("df", "Degrees of freedom: a feature with few rests on few measured values"),
    "p_value": ("p-value", "Of the feature's own t-test"),
    "bh_adjusted": ("BH-adjusted p", "The usual adjusted p-value"),
    "q_value": ("q-value", "The smallest false discovery rate at which this method finds it"),
    "log_odds": ("log odds", "The log posterior odds of a change"),
    "block": ("block", "The feature's block"),
    "ks_only": ("by K-S alone", "Added only because its block was rejected"),
}
AUDIT_HEADINGS = {
    "scenario": (
        "scenario",
        "The kind of signal added, and the percentage of features that have it",
    ),
    "fdr": ("FDR", "The mean share of the discoveries that are false"),
    "fdr_se": ("its standard error", "From the limited number of replicates"),
    "power": ("power", "The mean share of the changed features that are found"),
    "fdp_q90": (
        "false share, 1 in 10",
        "One experiment in ten has a larger share of false discoveries",
    ),
    "fdp_over_2alpha": (
        "above twice alpha",
        "The share of experiments with over twice alpha false",
    ),
    "failed": ("failed runs", "Runs that ended with an error"),
}
# The columns of a result that are neither in _HEADINGS nor the input's annotations.
_UNSHOWN = {
    "t",
    "statistic",
    "rejected",
    "status",
    "stage",
    "fdp",
    "local_fdr",
    "decorrelated_p",
    "fdr_contribution",
    "contribution_is_bound",
    "pruned",
}


def discoveries_table(table: pd.DataFrame) -> dict[str, Any]:
    """Return the rejected rows, strongest first, with a few of their annotations."""
    found = table[table["rejected"].to_numpy(dtype=bool)].sort_values(["q_value", "p_value"])
    headings = {
        name: text
        for name, text in _HEADINGS.items()
        if name in found and found[name].notna().any()
    }
    if table["df"].nunique() < 2:
        headings.pop("df", None)
    annotations = [name for name in found.columns if name not in _UNSHOWN and name not in _HEADINGS]
    # Names of genes and proteins are the annotations that a reader looks for first.
    annotations.sort(
        key=lambda name: not any(word in str(name).lower() for word in ("gene", "symbol"))
    )
    headings |= {name: (str(name), "From the input") for name in annotations[:_MOST_ANNOTATIONS]}
    return grid(found, headings, str(table.index.name or "feature")) | {"title": "Discoveries"}


def grid(
    frame: pd.DataFrame, headings: Mapping[str, tuple[str, str]], first: str
) -> dict[str, Any]:
    """Return a frame's cells for the template. `first` heads its index."""
    shown = frame[list(headings)].head(_MOST_ROWS)
    numeric = [False, *(kind.kind in "fiu" for kind in shown.dtypes)]
    return {
        "columns": list(zip([(first, ""), *headings.values()], numeric, strict=True)),
        "rows": [[cell(value) for value in row] for row in shown.itertuples(name=None)],
        "total": len(frame),
    }


def cell(value: Any) -> tuple[str, str]:
    """Return a cell's text, and for a number its whole value, to sort by."""
    if pd.isna(value):
        return "", ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no", ""
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.3g}", repr(value)
    text = str(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…", ""
