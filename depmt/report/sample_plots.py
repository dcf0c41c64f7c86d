"""Plots of the samples: their components, distributions, correlations, and the sheet's columns."""

from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.report.features import shortened
from depmt.report.grouping import by_column
from depmt.report.samples import Samples
from depmt.report.style import BLACK, BLUE, MARKERS, ORANGE, SERIES, Look, dots, finish, name_points

# The most samples that can be named along an axis, and beside their points.
_ON_AN_AXIS, _BESIDE = 60, 12
# With more levels than this, some would look alike, and a legend could not tell them apart.
_LOOKS = len(SERIES) * len(MARKERS)


def pca(ax: Any, samples: Samples, look: Look) -> None:
    """The first two principal components, with the flagged samples named, or all of a few."""
    check = samples.check
    if check.scores.shape[1] < 2:
        raise InputError("These samples have fewer than two principal components.")
    x, y = check.scores.to_numpy(dtype=float).T[:2]
    groups = samples.groups if look.color is None else by_column(check.sheet, look.color)
    if groups is None:
        dots(ax, x, y, 28, BLUE, "o", None)
    elif not groups.levels:
        points = ax.scatter(x, y, 28, groups.places, linewidths=0, plotnonfinite=True)
        points.set_cmap(points.get_cmap().with_extremes(bad="#8c8c8c"))
        ax.figure.colorbar(points, ax=ax).set_label(groups.name, parse_math=False)
    for at, level in enumerate(groups.levels if groups else []):
        assert groups is not None
        own, name = groups.places == at, shortened(level) if len(groups.levels) <= _LOOKS else None
        dots(ax, x[own], y[own], 28, SERIES[at % len(SERIES)], MARKERS[at % len(MARKERS)], name)
    if (flagged := (check.table["flags"] != "").to_numpy()).any():
        ax.scatter(x[flagged], y[flagged], 90, "none", edgecolors=BLACK, label="flagged")
    across, up = (f"{name} ({share:.0%})" for name, share in check.explained.head(2).items())
    title = "Principal components" + ("" if groups is None else f", by {groups.name}")
    finish(ax, across, up, title, shortened(groups.name) if groups else None)
    named = np.flatnonzero(flagged | (len(x) <= _BESIDE))
    name_points(ax, x[named], y[named], _names(check.table.index[named]))


def distributions(ax: Any, samples: Samples, look: Look) -> None:
    """Each sample's median, quartiles and middle 95%."""
    table = samples.check.table
    x, flagged = np.arange(len(table)), (table["flags"] != "").to_numpy()
    for own, colour, name in [(~flagged, BLUE, None), (flagged, ORANGE, "flagged")]:
        if len(rows := table[own]):
            ax.vlines(x[own], rows["low"], rows["high"], colour, linewidth=0.8)
            height = rows["upper_quartile"] - rows["lower_quartile"]
            ax.bar(x[own], height, 0.7, rows["lower_quartile"], color=colour, label=name)
    ax.hlines(table["median"], x - 0.35, x + 0.35, BLACK)
    _name_samples(ax.xaxis, table, rotation=90)
    finish(ax, "sample", samples.unit)


def depth(ax: Any, samples: Samples, look: Look) -> None:
    """Each sample's sum of counts; or of other data, the share of its values that is missing."""
    table = samples.check.table
    counted = table["depth"].notna().any()
    colours = np.where(table["flags"] != "", ORANGE, BLUE).tolist()
    ax.bar(range(len(table)), table["depth"] if counted else 100 * table["missing"], color=colours)
    _name_samples(ax.xaxis, table, rotation=90)
    finish(ax, "sample", "sum of counts" if counted else "% of values missing")


def correlations(ax: Any, samples: Samples, look: Look) -> None:
    """The correlation of each two samples, in the order of their groups."""
    check = samples.check
    groups = samples.groups if look.color is None else by_column(check.sheet, look.color)
    order = np.argsort(groups.places if groups else np.zeros(len(check.table)), kind="stable")
    matrix = check.correlations.to_numpy(dtype=float)[np.ix_(order, order)]
    np.fill_diagonal(matrix, np.nan)
    ax.figure.colorbar(ax.imshow(matrix, interpolation="none"), ax=ax, label="correlation")
    _name_samples(ax.xaxis, check.table.iloc[order], rotation=90)
    _name_samples(ax.yaxis, check.table.iloc[order], rotation=0)


def associations(ax: Any, samples: Samples, look: Look) -> None:
    """The share of each principal component that each column of the sheet explains."""
    shares = samples.by_component("r_squared")
    if shares.empty:
        raise InputError("No column of the sample sheet can be set against the components.")
    image = ax.imshow(shares, "Blues", aspect="auto", vmin=0, vmax=1, interpolation="none")
    for (row, column), share in np.ndenumerate(shares.to_numpy()):
        text, colour = "" if np.isnan(share) else f"{share:.2f}", "white" if share > 0.6 else BLACK
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
    ax.set_xticks(range(shares.shape[1]), shares.columns)
    ax.set_yticks(range(len(shares)), _names(shares.index), parse_math=False)
    ax.figure.colorbar(image, ax=ax, label="R squared")


def _names(index: pd.Index) -> list[str]:
    return [shortened(str(name)) for name in index]


def _name_samples(axis: Any, table: pd.DataFrame, rotation: int) -> None:
    named = np.flatnonzero((table["flags"] != "") | (len(table) <= _ON_AN_AXIS))
    names = _names(table.index[named])
    axis.set_ticks(named, names, parse_math=False, rotation=rotation, fontsize="xx-small")
