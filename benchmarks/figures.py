"""The manual's figures, drawn from the benchmarks' rows."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's colours; markers differ too, for print. BH is always a grey cross.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^Dv<>"
GREY = "#777777"
GUIDE = {"color": GREY, "linestyle": "--", "linewidth": 0.8, "zorder": 0}
WIDTH = 9


def styles(names):
    others = [name for name in dict.fromkeys(names) if name != "bh"]
    found = {name: {"color": COLOURS[at], "marker": MARKERS[at]} for at, name in enumerate(others)}
    return found | ({"bh": {"color": GREY, "marker": "x"}} if "bh" in set(names) else {})


def add_legend(figure, styled):
    handles = [Line2D([], [], linestyle="", label=name, **style) for name, style in styled.items()]
    columns = len(handles) if len(handles) <= 6 else 4
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False)


def panels(height, *shape, **options):
    figure = Figure((WIDTH, height), layout="constrained")
    axes = figure.subplots(*shape, **options)
    for one in axes.flat:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def against_bh(rows):
    """Plot each cell's FDR and power against BH's, with a column for each number of samples."""
    figure, axes = panels(6.2, 2, rows["n"].nunique(), sharex="row", sharey="row")
    styled = styles(rows["data"])
    for (n, cells), column in zip(rows.groupby("n"), axes.T, strict=True):
        for one, measure, name in zip(column, ("fdr", "power"), ("FDR", "power"), strict=True):
            for data, part in cells.groupby("data", sort=False):
                one.scatter(part[f"bh_{measure}"], part[measure], s=20, alpha=0.8, **styled[data])
            one.axline((0, 0), slope=1, color=GREY, linewidth=0.8, zorder=0)
            one.set(xlabel=f"BH's {name}", ylabel=f"auto's {name}" if one in axes[:, 0] else "")
        column[0].axhline(cells["alpha"].iloc[0], **GUIDE)
        column[0].axvline(cells["alpha"].iloc[0], **GUIDE)
        column[0].set_title(f"n = {n}")
    add_legend(figure, styled)
    return figure


def by_cell(rows):
    """Plot FDR, with one standard error, and power: a line for each `label`, a dot a method."""
    labels, styled = pd.Index(rows["label"].unique()), styles(rows["method"])
    height = 1 + len(labels) * max(0.22, 0.055 * len(styled))
    figure, (left, right) = panels(height, 1, 2, sharey=True)
    for offset, (method, style) in zip(
        np.linspace(-0.5, 0.5, len(styled) + 2)[1:-1], styled.items(), strict=True
    ):
        part = rows[rows["method"] == method]
        places = labels.get_indexer(part["label"]) + offset
        shared = {"linestyle": "", "markersize": 4, **style}
        left.errorbar(part["fdr"], places, xerr=part["fdr_se"], elinewidth=0.8, **shared)
        right.plot(part["power"], places, **shared)
    for at, alpha in enumerate(rows.groupby("label", sort=False)["alpha"].first()):
        left.vlines(alpha, at - 0.5, at + 0.5, color=GREY, linewidth=0.8, zorder=1)
        if at % 2 == 0:
            for one in (left, right):
                one.axhspan(at - 0.5, at + 0.5, color="#F0F0F0", linewidth=0, zorder=0)
    left.set_yticks(range(len(labels)), labels, fontsize=9)
    left.set(xlabel="FDR", ylim=(len(labels) - 0.5, -0.5))
    right.set(xlabel="power", xlim=(-0.02, 1.02))
    right.tick_params(left=False)
    add_legend(figure, styled)
    return figure


def against_paper(rows):
    """Plot our FDR and power against the printed ones, and ring those that differ."""
    figure, axes = panels(4.4, 1, 2)
    styled = styles(rows["method"])
    ring = {"marker": "o", "markersize": 10, "markerfacecolor": "none", "color": "black"}
    for one, measure, name in zip(axes, ("fdr", "power"), ("FDR", "power"), strict=True):
        cells = rows[rows["measure"] == measure]
        for method, part in cells.groupby("method", sort=False):
            one.scatter(part["paper"], part["ours"], s=16, **styled[method])
        apart = cells[cells["differs"] == 1]
        one.plot(apart["paper"], apart["ours"], linestyle="", markeredgewidth=0.5, **ring)
        one.axline((cells["paper"].min(),) * 2, slope=1, color=GREY, linewidth=0.8, zorder=0)
        one.set(xlabel=f"the paper's {name}", ylabel=f"our {name}")
    add_legend(figure, styled | {"differs": ring})
    return figure


def by_share(rows):
    """Plot the misclassification rate against the share that changed, in each scenario."""
    figure, axes = panels(3.4, 1, rows["scenario"].nunique(), sharey=True)
    styled = styles(rows["method"])
    for one, (scenario, cells) in zip(axes, rows.groupby("scenario", sort=False), strict=True):
        for method, part in cells.groupby("method", sort=False):
            one.plot(part["share"], part["ours"], markersize=4, linewidth=1, **styled[method])
        one.set(title=scenario, xlabel="share changed")
    axes[0].set_ylabel("share misclassified")
    add_legend(figure, styled)
    return figure
