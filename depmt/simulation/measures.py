"""Error measures of an experiment whose truth is known, and their means over many."""

import numpy as np
import pandas as pd

from depmt.core.types import Flags


def false_discovery_proportion(rejected: Flags, changed: Flags) -> float:
    """Return the share of the discoveries that are false, or 0 if there is none."""
    return float(np.sum(rejected & ~changed) / max(1, rejected.sum()))


def power(rejected: Flags, changed: Flags) -> float:
    """Return the share of the changed features that were found, or NaN if none changed."""
    return float(np.sum(rejected & changed) / changed.sum()) if changed.any() else np.nan


def score(rejected: Flags, changed: Flags) -> dict[str, float]:
    """Return every measure, under the name that its mean over experiments has."""
    return {
        "fdr": false_discovery_proportion(rejected, changed),
        "fnr": false_discovery_proportion(~rejected, ~changed),
        "power": power(rejected, changed),
        "misclassification": float(np.mean(rejected != changed)),
        "rejections": float(rejected.sum()),
    }


def with_errors(runs: pd.DataFrame, by: list[str], measures: list[str]) -> pd.DataFrame:
    """Return each measure's mean over the replicates of each group, then its standard error."""
    grouped = runs.groupby(by, sort=False, dropna=False)
    columns = {}
    for name in measures:
        columns[name], columns[f"{name}_se"] = grouped[name].mean(), grouped[name].sem()
    return pd.DataFrame(columns).reset_index()
