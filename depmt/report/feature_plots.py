"""Plots that name features: the volcano, the MA plot, and one feature's values."""

from typing import Any

import numpy as np
import pandas as pd

from depmt.core.arrays import row_means
from depmt.core.types import Floats
from depmt.report import features
from depmt.report.grouping import Grouping, as_compared, by_choice, jitter
from depmt.report.naming import comparison, value_unit
from depmt.report.style import (
    BLACK,
    BLUE,
    GREY,
    MARKERS,
    ORANGE,
    SERIES,
    Look,
    dots,
    finish,
    minus_log10,
    name_points,
)
from depmt.results.measurements import Measurements
from depmt.results.result import Result

_LABELLED = 10


def volcano(ax: Any, result: Result, look: Look) -> None:
    """Effects against p-values, marking what BH alone, the method alone and both found."""
    (x, name), (p, upright) = features.effects(result), features.p_values(result)
    y = minus_log10(p)
    _mark_found(ax, result, x, y)
    if (p == 0).any():
        ax.axhline(y[p == 0][0], color=BLACK, linewidth=0.5, linestyle=":", label="p = 0")
    finish(ax, name, upright, comparison(result))
    _name_strongest(ax, result, x, y, look)


def ma(ax: Any, result: Result, look: Look) -> None:
    """Effects against each feature's mean value."""
    x, (y, name) = (
        row_means(features.needed_values(result).values, np.nan),
        features.effects(result),
    )
    _mark_found(ax, result, x, y)
    ax.axhline(0, color=BLACK, linewidth=0.5)
    finish(ax, f"mean {value_unit(result)}", name, comparison(result))
    _name_strongest(ax, result, x, y, look)


def _mark_found(ax: Any, result: Result, x: Floats, y: Floats) -> None:
    kinds, names = features.who_found(result)
    for kind, (name, (colour, marker)) in enumerate(zip(names, features.KINDS, strict=False)):
        size = 18 if np.sum(kinds == kind) < 500 else 7
        dots(ax, x[kinds == kind], y[kinds == kind], size, colour, marker, name)


def _name_strongest(ax: Any, result: Result, x: Floats, y: Floats, look: Look) -> None:
    count = min(_LABELLED if look.top is None else look.top, int(np.sum(result.rejected)))
    rows = features.top_rows(result, count)
    if look.feature is not None:
        rows = np.union1d(rows, [features.row_of(result, look.feature, look.label)])
    name_points(ax, x[rows], y[rows], features.feature_labels(result, look.label, rows))


def feature(ax: Any, result: Result, look: Look) -> None:
    """One feature's values across the groups or over time, with pairs joined."""
    measured, row = (
        features.needed_values(result),
        features.row_of(result, look.feature, look.label),
    )
    groups, split = by_choice(result, look.color), as_compared(result)[1]
    if split is not None and split.name != groups.name:
        _courses(ax, measured.values[row], groups, split)
    else:
        _strips(ax, measured, row, groups)
        split = None
    name = features.symbols_of(result, look.label, np.array([row]))[0]
    title = f"{name}\n{comparison(result)}"
    finish(ax, groups.name, value_unit(result), title, None if split is None else split.name)


def _strips(ax: Any, measured: Measurements, row: int, groups: Grouping) -> None:
    """Draw the values before and after the adjustment."""
    series = {"as measured": measured.values[row]}
    if measured.loadings[row].any():
        series["after adjustment"] = measured.adjusted(row)
    places, width = groups.places, len(groups.levels) + 0.5
    for at, ((name, y), colour) in enumerate(zip(series.items(), (BLUE, ORANGE), strict=False)):
        x = places + at * width + jitter(measured) if groups.levels else places
        for unit in np.unique(measured.units):
            joined = np.flatnonzero((measured.units == unit) & ~np.isnan(y))
            if len(joined) > 1:
                joined = joined[np.argsort(x[joined], kind="stable")]
                ax.plot(x[joined], y[joined], color=GREY, linewidth=0.6, zorder=0)
        dots(ax, x, y, 20, colour, "o^"[at], name if len(series) > 1 else None)
        for level in range(len(groups.levels)):
            mean = row_means(y[None, places == level], np.nan)[0]
            ax.plot(level + at * width + np.array([-0.35, 0.35]), [mean, mean], color=BLACK)
        if not groups.levels:
            _join_means(ax, x, y, colour)
    _name_levels(ax, groups.levels, width * np.arange(len(series)))


def _courses(ax: Any, y: Floats, groups: Grouping, split: Grouping) -> None:
    """Draw a course for each level of `split`."""
    for at, (level, colour) in enumerate(zip(split.levels, SERIES, strict=False)):
        own, aside = split.places == at, 0.5 * ((at + 0.5) / len(split.levels) - 0.5)
        x = groups.places[own] + aside * bool(groups.levels)
        dots(ax, x, y[own], 20, colour, MARKERS[at], features.shortened(level))
        _join_means(ax, x, y[own], colour)
    _name_levels(ax, groups.levels, np.zeros(1))


def _join_means(ax: Any, x: Floats, y: Floats, colour: str) -> None:
    """Draw a line through the means, if samples share their places."""
    means = pd.Series(y).groupby(x).mean().dropna()
    if len(means) < 0.7 * np.sum(~np.isnan(y)):
        ax.plot(means.index, means.to_numpy(), color=colour)


def _name_levels(ax: Any, levels: list[str], starts: Floats) -> None:
    if levels:
        ticks = np.add.outer(starts, np.arange(len(levels))).ravel()
        names = [features.shortened(level) for level in levels] * len(starts)
        slanted = {"rotation": 30, "ha": "right"} if len("".join(names)) > 40 else {}
        ax.set_xticks(ticks, names, parse_math=False, **slanted)
        ax.set_xlim(-0.6, ticks[-1] + 0.6)
