"""Plots of the correlation model, and of an audit."""

from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.report.style import BLACK, BLUE, GREY, MARKERS, ORANGE, SERIES, finish
from depmt.results.audit import Audit
from depmt.results.result import Result


def scree(ax: Any, result: Result) -> None:
    """The share of the residual variance along each principal direction, and those used."""
    if "variance_shares" not in result.details:
        raise InputError(
            "This result estimated no factors from the samples, so it has no scree plot."
        )
    shares, k = 100 * np.atleast_1d(result.details["variance_shares"]), result.details["factors"]
    x = np.arange(1, len(shares) + 1)
    for part, colour, name in [
        (np.s_[k:], GREY, "not chosen"),
        (np.s_[:k], BLUE, f"chosen (K = {k})"),
    ]:
        if len(x[part]):
            ax.bar(x[part], shares[part], color=colour, label=name)
    finish(ax, "factor", "% of the residual variance")


def _block_fit(source: Any) -> tuple[dict[str, Any], Any]:
    if isinstance(source, Result) and "block_fit" in source.details:
        return source.details["block_fit"], source.details["theta"]
    if not isinstance(source, Result) and hasattr(source, "details"):
        return source.details, source.theta
    raise InputError("This needs an estimate of theta, or a result that made one.")


def blocks(ax: Any, source: Any) -> None:
    """The mean correlation within blocks at each lag, beside the form's."""
    by_lag = _block_fit(source)[0]["by_lag"]
    ax.plot(by_lag["lag"], by_lag["observed"], "o", color=BLUE, label="observed")
    ax.plot(by_lag["lag"], by_lag["fitted"], "-x", color=ORANGE, label="fitted")
    ax.axhline(0, color=BLACK, linewidth=0.5)
    finish(ax, "distance within a block, in features", "mean correlation")


def theta(ax: Any, source: Any) -> None:
    """The norm that theta minimises; or, with a theta for each block, their histogram."""
    fitted, value = _block_fit(source)
    if isinstance(value, pd.Series):
        ax.hist(value[value > 0], np.linspace(0, 1, 21), color=BLUE, edgecolor="white")
        finish(ax, "theta, where above 0", "blocks")
        return
    ax.plot(fitted["objective"]["theta"], fitted["objective"]["norm"], color=BLUE)
    ax.axvline(value, color=ORANGE, label=f"theta = {value:.3g}")
    finish(ax, "theta", f"{fitted['norm']} norm")


def audit(ax: Any, found: Audit) -> None:
    """Each method's FDR, with two standard errors, against its power in each scenario."""
    alpha, table = found.details["alpha"], found.table
    shapes = dict(zip(table["scenario"].unique(), MARKERS * len(table), strict=False))
    for (method, rows), colour in zip(
        table.groupby("method", sort=False), SERIES * len(table), strict=False
    ):
        ax.plot([], [], color=colour, linewidth=5, label=f" {method}")
        for _, row in rows.iterrows():
            power = np.nan_to_num(row.power)
            ax.errorbar(
                row.fdr,
                power,
                xerr=2 * row.fdr_se,
                marker=shapes[row.scenario],
                color=colour,
                elinewidth=0.8,
            )
    for scenario, marker in shapes.items():
        ax.plot([], [], marker, color=BLACK, label=scenario)
    ax.axvline(alpha, color=BLACK, linestyle="--", linewidth=1, label=f"alpha = {alpha:g}")
    ax.set_xlim(left=0)
    ax.set_ylim(-0.03, 1.03)
    finish(ax, "false discovery rate", "power")
