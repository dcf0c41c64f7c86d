"""Scores the runs of a spike-in test, and says whether each method held its error rate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from depmt.core.checks import check_count
from depmt.core.errors import InputError
from depmt.core.types import Flags
from depmt.results.audit import ERRORS, FAILED, FEW_REPLICATES, FEW_SAMPLES, HOLDS, TOO_LIBERAL
from depmt.results.result import Result
from depmt.simulation.measures import score, with_errors
from depmt.simulation.spike_in import Signal

# This multiple of alpha is tolerated.
_TOLERANCE = 1.2
# With fewer, the residuals can be shuffled in too few ways to stand for new experiments.
_LEAST_DF = 7
_LEAST_REPLICATES, _LIMIT = 20, 4
# A rate is ruled out if the estimate is this many standard errors below it.
_BOUND_ERRORS = 2.0


class Discoveries(NamedTuple):
    """All that is scored of a Result."""

    rejected: Flags
    method: str


def scored(method: str, signal: Signal, run: Callable[[], Any], changed: Flags) -> dict[str, Any]:
    """Run a method and score it. A failure becomes part of the row, and is counted."""
    row = {"method": method, "scenario": signal.name, "signal": signal.kind, "share": signal.share}
    try:
        found = run()
        flags = found.rejected if isinstance(found, Result | Discoveries) else found
        rejected = np.asarray(flags, dtype=bool)
        scores = score(rejected.reshape(changed.shape), changed)
    except Exception as error:  # the user's own function can raise anything
        return row | {
            "fdr": np.nan,
            "power": np.nan,
            "used_bh": np.nan,
            "error": f"{type(error).__name__}: {error}",
        }
    return (
        row
        | scores
        | {"used_bh": float(getattr(found, "method", "").startswith("bh")), "error": None}
    )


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


def may_be_twice_alpha(table: pd.DataFrame, alpha: float) -> "pd.Series[bool]":
    """Flag the rows whose replicates do not rule out a false discovery rate of twice alpha.

    A run of replicates with no false discovery has no standard error, and yet proves little. So
    the bound counts one more replicate, in which every discovery is false.
    """
    n, rate = table["replicates"], table["fdr"]
    mean = (n * rate + 1) / (n + 1)
    squares = table["fdr_se"] ** 2 * n * (n - 1) + (1 - rate) ** 2 * n / (n + 1)
    return ~(mean + _BOUND_ERRORS * (squares / n / (n + 1)) ** 0.5 < 2 * alpha)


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
        elif count < _LEAST_REPLICATES or may_be_twice_alpha(rows, alpha).any():
            verdict = FEW_REPLICATES
        else:
            verdict = HOLDS
        found[str(method)] = verdict
    return found


def undecided(table: pd.DataFrame, alpha: float, residual_df: int) -> pd.DataFrame:
    """Return the rows whose further replicates could settle a verdict."""
    still_open = table["method"].map(verdicts(table, alpha, residual_df)) == FEW_REPLICATES
    return table[still_open & may_be_twice_alpha(table, alpha)]


def most_replicates(count: int, most: object) -> int:
    """Return the limit for a scenario. A run too short for any verdict is a trial, and stays so."""
    if most is None:
        return count * _LIMIT if count >= _LEAST_REPLICATES else count
    if (limit := check_count("max_replicates", most)) < count:
        raise InputError(f"max_replicates cannot be below replicates, which is {count}.")
    return limit
