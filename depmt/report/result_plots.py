"""Plots of one result's tests."""

from typing import Any

import numpy as np

from depmt.core.errors import InputError
from depmt.core.tails import evidence, z_p_value
from depmt.procedures.mrd import critical_values
from depmt.report.features import deciding
from depmt.report.naming import comparison
from depmt.report.style import BLACK, BLUE, GREY, ORANGE, dots, finish, minus_log10
from depmt.results.result import Result


def histogram(ax: Any, result: Result) -> None:
    """The p-values, beside the flat histogram of no change at all."""
    p = result.table["p_value"].dropna()
    ax.hist(p, np.linspace(0, 1, 41), color=BLUE, edgecolor="white", linewidth=0.3)
    ax.axhline(len(p) / 40, color=BLACK, linestyle="--", linewidth=1, label="if nothing changed")
    finish(ax, "p-value", "features", comparison(result))


def qq(ax: Any, result: Result) -> None:
    """The p-values against uniform ones, before and after the adjustment for correlation."""
    table = result.table[result.table["p_value"].notna()]
    curves = {"before adjustment": table["p_value"].to_numpy()}
    if (adjusted := deciding(result, "p_value")) != "p_value":
        curves["after"] = table[adjusted].to_numpy()
    elif "decorrelated_p" in table:
        curves["after"] = table["decorrelated_p"].to_numpy()
    elif result.method.startswith(("mrd", "locfdr")):
        curves["after"] = z_p_value(table["statistic"].to_numpy(), result.details["alternative"])
    expected = -np.log10((np.arange(len(table)) + 0.5) / len(table))
    for (name, p), colour, marker in zip(curves.items(), (BLUE, ORANGE), "o^", strict=False):
        shown = name if len(curves) > 1 else "observed"
        dots(ax, expected, minus_log10(np.sort(p)), 8, colour, marker, shown)
    ax.plot(
        expected[[0, -1]],
        expected[[0, -1]],
        "--",
        color=BLACK,
        linewidth=1,
        label="if nothing changed",
    )
    finish(ax, "expected -log10 p", "observed -log10 p", comparison(result))


def step_down(ax: Any, result: Result) -> None:
    """The statistic at each stage, against the value that it had to exceed."""
    details, method = result.details, result.method
    if not method.startswith(("mrd", "bsd")):
        raise InputError(f"Method {method} is not a step-down, so it has no path to plot.")
    table = result.table[result.table["p_value"].notna()]
    statistic, stage = table["statistic"].to_numpy(), table["stage"].to_numpy()
    height = statistic if method == "bsd" else evidence(statistic, details["alternative"])
    n_found = int(result.rejected.sum())
    height = height[np.lexsort((-height, np.nan_to_num(stage, nan=np.inf)))][: 2 * n_found + 30]
    x = np.arange(1, len(height) + 1)
    for own, colour, name in [
        (x <= n_found, BLUE, "discoveries"),
        (x > n_found, GREY, "next in line"),
    ]:
        ax.plot(x[own], height[own], ".", color=colour, label=name if own.any() else None)
    if method == "bsd":
        ax.axhline(np.log(details["delta"]), color=ORANGE, label="needed")
    elif method != "mrd":
        critical = critical_values(
            method.removeprefix("mrd-"), len(table), details["alpha"], details["alternative"]
        )
        ax.plot(x, critical[: len(x)], color=ORANGE, label="critical value")
    finish(ax, "stage", "log posterior odds" if method == "bsd" else "adjusted z-score")


def fdp(ax: Any, result: Result) -> None:
    """The estimated false discovery proportion at each threshold."""
    if "fdp_curve" not in result.details:
        raise InputError(f"Only pfa and dab-pfa have an FDP curve, and this is {result.method}.")
    curve, alpha = result.details["fdp_curve"], result.details["alpha"]
    ax.step(
        curve["rejections"], np.minimum(curve["fdp"], 1), where="post", color=BLUE, label="estimate"
    )
    ax.axhline(alpha, color=BLACK, linestyle="--", linewidth=1, label=f"alpha = {alpha:g}")
    if n_found := int(result.rejected.sum()):
        ax.axvline(n_found, color=ORANGE, label=f"chosen ({n_found:,})")
    ax.set(xscale="log", ylim=(0, 1))
    finish(ax, "features taken, from the smallest p-value", "estimated share of false ones")
