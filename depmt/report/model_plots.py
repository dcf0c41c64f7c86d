"""Plots of the correlation model, of a screen and of an audit."""

from collections.abc import Mapping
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
        raise InputError("This result learnt no factors from the samples, so it has no scree plot.")
    shares, k = 100 * np.atleast_1d(result.details["variance_shares"]), result.details["factors"]
    x = np.arange(1, len(shares) + 1)
    ax.bar(x[k:], shares[k:], color=GREY, label="not chosen")
    ax.bar(x[:k], shares[:k], color=BLUE, label=f"chosen (K = {k})")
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


def heatmap(ax: Any, results: Mapping[str, Result]) -> None:
    """Each level's strongest discoveries in all samples, in standard deviations of their rows."""
    from matplotlib import colormaps

    if not all("top_values" in result.details for result in results.values()):
        raise InputError("A heatmap needs the results of `screen`.")
    tops = [result.details["top_values"] for result in results.values()]
    levels = np.asarray(next(iter(results.values())).details["sample_levels"], dtype=str)
    # An R data frame carries repeated ids in a first column.
    values = np.vstack([top.iloc[:, -len(levels) :].to_numpy(dtype=float) for top in tops])
    if not len(values):
        ax.text(0.5, 0.5, "No discoveries in any level", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    values = values - np.nanmean(values, axis=1, keepdims=True)
    values /= np.maximum(np.nanstd(values, axis=1, keepdims=True), 1e-300)
    colours = colormaps["RdBu_r"].with_extremes(bad="#8c8c8c")
    image = ax.imshow(
        values[:, np.argsort(levels, kind="stable")],
        colours,
        aspect="auto",
        vmin=-2.5,
        vmax=2.5,
        interpolation="nearest",
    )
    names, sizes = np.unique(levels, return_counts=True)
    ids = [
        text if len(text := str(one)) < 32 else f"{text[:30]}…" for top in tops for one in top.index
    ]
    ax.set_xticks(
        np.cumsum(sizes) - sizes / 2 - 0.5, names, parse_math=False, rotation=30 * (len(names) > 5)
    )
    ax.set_yticks(range(len(ids)), ids, parse_math=False, fontsize="x-small")
    ax.tick_params(length=0)
    for edge in np.cumsum(sizes)[:-1]:
        ax.axvline(edge - 0.5, color=BLACK, linewidth=1)
    for edge in np.cumsum([len(top) for top in tops])[:-1]:
        ax.axhline(edge - 0.5, color=BLACK, linewidth=1)
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="SD from the mean")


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
