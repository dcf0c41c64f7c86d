"""The report's tables: which columns a reader sees, and what each means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.labels import label
from depmt.report.features import deciding, shortened, strongest_first
from depmt.report.naming import effect_unit
from depmt.results.columns import annotation_columns
from depmt.results.result import Result
from depmt.results.summary import is_f_test

_WITHOUT_SCRIPT, _LONGEST_CELL = 100, 400
_MOST_COEFFICIENTS = 8
_LARGEST = "The largest difference that the term makes between two samples"
_HEADINGS = {
    "effect": ("effect", "The estimated change"),
    "ci_low": ("95% from", "The lower end of its confidence interval"),
    "ci_high": ("to", "Its upper end. The interval does not allow for picking the strongest"),
    "shrunken_effect": ("shrunken", "The change, drawn towards 0 as far as it is uncertain"),
    "adjusted_effect": ("adjusted effect", "The change less what other features predict"),
    "f": ("F", "The statistic of the test that anything differs"),
    "term_df": ("term's df", "Fewer than the others have, if a whole group has no value"),
    "df": ("df", "Degrees of freedom: a feature with few rests on few measured values"),
    "p_value": ("p-value", "Of the feature's own test"),
    "bh_adjusted": ("BH-adjusted p", "The usual adjusted p-value"),
    "q_value": ("q-value", "The smallest false discovery rate at which this method finds it"),
    "q_deconfounded": ("q beyond factors", "The q-value of a change beyond the hidden factors"),
    "protein_effect": ("protein effect", "The change of the site's protein, which was taken out"),
    "only_in": ("only in", "The one group in which the feature has any value"),
    "presence_p_value": ("presence p", "Of the test that it is seen more often in one group"),
    "presence_q_value": ("presence q-value", "The q-value of that test, apart from the others"),
    "log_odds": ("log odds", "The log posterior odds of a change"),
    "module": ("module", "The group of features with which it varies"),
    "block": ("block", "The feature's block"),
    "ks_only": ("by K-S alone", "Added only because its block was rejected"),
    "status": ("status", "Tested, or why not"),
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
    "replicates": ("replicates", "The number of mock studies"),
    "failed": ("failed runs", "Runs that ended with an error"),
}
SAMPLE_HEADINGS = {
    "n_values": ("values", "The features that it has a value for"),
    "missing": ("missing", "The share of the features that it has no value for"),
    "depth": ("depth", "The sum of its counts"),
    "median": ("median", "Of its values, on the log scale"),
    "shift": ("shift", "Its level, against the typical sample's"),
    "correlation": ("correlation", "With the typical sample"),
    "nearest": ("nearest", "The sample that is most like it"),
    "flags": ("flags", "What is unusual about the sample"),
}


def result_headings(result: Result) -> dict[str, tuple[str, str]]:
    """Return the heading and the meaning of each of a result's own columns that says something.

    The effect, interval and p-value that go with the list come first.
    """
    table, theirs, unit = result.table, annotation_columns(result), effect_unit(result)
    headings = _HEADINGS | {
        "effect": (unit, _LARGEST if is_f_test(table) else _HEADINGS["effect"][1])
    }
    if deciding(result, "p_value") != "p_value":
        first = {
            "adjusted_effect": (f"adjusted {unit}", _HEADINGS["adjusted_effect"][1]),
            "adjusted_ci_low": _HEADINGS["ci_low"],
            "adjusted_ci_high": _HEADINGS["ci_high"],
            "adjusted_p_value": (
                "p given correlation",
                "Of the adjusted test, which made this list",
            ),
            "q_value": _HEADINGS["q_value"],
        }
        if deciding(result, "effect") == "effect":
            first = {"effect": headings["effect"]} | first
        others = [name for name in headings if name not in (*first, "ci_low", "ci_high")]
        headings = first | {name: headings[name] for name in others}
    if is_f_test(table):
        parts = [name for name in table.columns if str(name).startswith("effect_")]
        headings |= {
            name: (name, "One of the differences or coefficients that were tested together")
            for name in parts * (len(parts) <= _MOST_COEFFICIENTS)
        }
    return {
        name: text
        for name, text in headings.items()
        if name in table and name not in theirs
        if (table[name].notna() & (table[name] != "")).any()
        if name not in ("df", "term_df", "status") or table[name].nunique() > 1
    }


def in_brief(result: Result) -> list[str]:
    """Name the few columns that say the most of a feature."""
    return [deciding(result, "effect"), deciding(result, "p_value"), "q_value"]


def first_discoveries(result: Result) -> dict[str, Any]:
    """Return the strongest discoveries, for a viewer that runs no script."""
    rows = strongest_first(result)[: min(_WITHOUT_SCRIPT, int(np.sum(result.rejected)))]
    brief = in_brief(result)
    headings = {name: text for name, text in result_headings(result).items() if name in brief}
    return grid(result.table.iloc[rows], headings, str(result.table.index.name or "feature"))


def grid(
    frame: pd.DataFrame, headings: Mapping[str, tuple[str, str]], first: str
) -> dict[str, Any]:
    """Return a frame's cells for the template. `first` heads its index."""
    filled = frame.columns[frame.notna().any()]  # a stored result lacks the newer columns
    headings = {name: text for name, text in headings.items() if name in filled}
    shown = frame[list(headings)]
    numeric = [False, *(kind.kind in "fiu" for kind in shown.dtypes)]
    return {
        "columns": list(zip([(first, ""), *headings.values()], numeric, strict=True)),
        "rows": [
            [(label(name), ""), *map(cell, row)] for name, *row in shown.itertuples(name=None)
        ],
    }


def cell(value: Any) -> tuple[str, str]:
    """Return a cell's text, and for a number its whole value, to sort by."""
    if pd.isna(value):
        return "", ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no", ""
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}", repr(value)
    return shortened(str(value), _LONGEST_CELL), ""
