"""Scores the runs of a spike-in test, and says whether each method held its error rate."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.types import Flags
from depmt.results.audit import ERRORS, FAILED, FEW_REPLICATES, FEW_SAMPLES, HOLDS, TOO_LIBERAL
from depmt.results.result import Result
from depmt.simulation.measures import score, with_errors
from depmt.simulation.spike_in import Signal

# This multiple of alpha is tolerated.
_TOLERANCE = 1.2
# With fewer, the residuals can be shuffled in too few ways to stand for new experiments.
_LEAST_DF = 7
_LEAST_REPLICATES = 20


def scored(method: str, signal: Signal, run: Callable[[], Any], changed: Flags) -> dict[str, Any]:
    """Run a method and score it. A failure becomes part of the row, and is counted."""
    row = {"method": method, "scenario": signal.name, "signal": signal.kind, "share": signal.share}
    try:
        found = run()
        rejected = found.rejected if isinstance(found, Result) else np.asarray(found, dtype=bool)
        scores = score(rejected.reshape(changed.shape), changed)
    except Exception as error:  # the user's own function can raise anything
        return row | {
            "fdr": np.nan,
            "power": np.nan,
            "used_bh": np.nan,
            "error": f"{type(error).__name__}: {error}",
        }
    return row | scores | {"used_bh": float(getattr(found, "method", "") == "bh"), "error": None}


def audit_table(runs: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Summarise the runs of each method in each scenario."""
    keys = ["method", "scenario", "signal", "share"]
    over = (runs["fdr"] > 2 * alpha).astype(float).where(runs["fdr"].notna())
    grouped = runs.assign(over=over).groupby(keys, sort=False)
    table = with_errors(runs, keys, ["fdr", "power"]).assign(
        fdp_q90=grouped["fdr"].quantile(0.9).to_numpy(),
        fdp_over_2alpha=grouped["over"].mean().to_numpy(),
        used_bh=grouped["used_bh"].mean().to_numpy(),
        replicates=grouped["fdr"].count().to_numpy(),
        failed=grouped["error"].count().to_numpy(),
    )
    return table.iloc[np.argsort(pd.factorize(table["method"])[0], kind="stable")].reset_index(
        drop=True
    )


def too_liberal(table: pd.DataFrame, alpha: float) -> "pd.Series[bool]":
    """Flag the rows whose false discovery rate is too high beyond doubt."""
    return table["fdr"] - ERRORS * table["fdr_se"] > _TOLERANCE * alpha


def verdicts(table: pd.DataFrame, alpha: float, residual_df: int) -> dict[str, str]:
    """Judge each method by its worst scenario."""
    found = {}
    for method, rows in table.groupby("method", sort=False):
        count = rows["replicates"].min()
        if rows["failed"].any():
            verdict = FAILED
        elif residual_df < _LEAST_DF:
            verdict = FEW_SAMPLES
        elif too_liberal(rows, alpha).any() and count >= 5:
            verdict = TOO_LIBERAL
        elif (
            count < max(_LEAST_REPLICATES, 1 / alpha)
            or (rows["fdr"] > 2 * alpha + rows["fdr_se"]).any()
        ):
            verdict = FEW_REPLICATES
        else:
            verdict = HOLDS
        found[str(method)] = verdict
    return found
