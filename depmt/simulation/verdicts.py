"""Scores the runs of a spike-in test, and says whether each method held its error rate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt._result import Result
from depmt._summary import labelled_paragraphs
from depmt._types import Flags
from depmt.simulation.measures import score, with_errors
from depmt.simulation.spike_in import Signal

HOLDS, TOO_LIBERAL, FAILED = "holds", "too liberal", "failed"
FEW_SAMPLES, FEW_REPLICATES = "too few samples to tell", "too few replicates to tell"
# A rate is too high if it is this many standard errors above this multiple of alpha.
_ERRORS, _TOLERANCE = 2.5, 1.2
# With fewer, the residuals can be shuffled in too few ways to stand for new experiments.
_LEAST_DF = 7
_LEAST_REPLICATES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The outcome of `audit`.

    Attributes
    ----------
    table : DataFrame with a row for each method and scenario.
    verdicts : for each method, "holds", "too liberal", "too few samples to tell", "too few
        replicates to tell", or "failed".
    notes : what a reader should know, such as any run that failed.
    details : the options, seed and version.
    """

    table: pd.DataFrame
    verdicts: dict[str, str]
    notes: tuple[str, ...]
    details: dict[str, Any]
    _inputs: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return the figures as plain text, and then the verdicts."""
        details = self.details
        heading = (
            f"{details['replicates']:,} replicates made from your residuals, at alpha = "
            f"{details['alpha']:g}, {details['alternative']}"
        )
        shown = self.table[
            ["method", "scenario", "fdr", "fdr_se", "power", "fdp_q90", "fdp_over_2alpha"]
        ]
        return "\n".join(
            [
                labelled_paragraphs([("Contrast", details["contrast"]), ("Audit", heading)]),
                shown.to_string(index=False, float_format="{:.3f}".format, na_rep=""),
                labelled_paragraphs(("Note", note) for note in self.notes),
                labelled_paragraphs(
                    ("Verdict", in_words(self, method)) for method in self.verdicts
                ),
            ]
        ).replace("\n\n", "\n")

    def __repr__(self) -> str:
        return (
            f"<depmt.Audit: {'; '.join(f'{name}: {word}' for name, word in self.verdicts.items())}>"
        )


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
    return table["fdr"] - _ERRORS * table["fdr_se"] > _TOLERANCE * alpha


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


def in_words(audit: Audit, method: str) -> str:
    """Return a method's verdict, with the figure that it rests on."""
    verdict, rows = audit.verdicts[method], audit.table[audit.table["method"] == method]
    if verdict == FAILED:
        return f"{method}: failed in {rows['failed'].sum():,} runs, so there is no verdict."
    worst = rows.iloc[
        int((rows["fdr"] - _ERRORS * rows["fdr_se"] * (verdict == TOO_LIBERAL)).argmax())
    ]
    return (
        f"{method}: {verdict}. Its FDR reaches {worst['fdr']:.3f} (standard error "
        f"{worst['fdr_se']:.3f}), in scenario {worst['scenario']}."
    )
