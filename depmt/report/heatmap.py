"""The heatmap of the strongest discoveries, under bars for the samples' groups and pairs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depmt.core.errors import InputError
from depmt.core.labels import labels
from depmt.core.types import Floats
from depmt.report import features
from depmt.report.grouping import Grouping, as_compared, by_choice, by_unit
from depmt.report.naming import comparison
from depmt.report.style import BLACK, SERIES, Look, entitle
from depmt.results.result import Result

_OF_ONE, _OF_EACH = 30, 10
# The most samples that are named; and the characters that a bar's whole length has room for.
_MOST_NAMED, _CHARACTERS = 150, 70


def heatmap(ax: Any, result: Result | Mapping[str, Result], look: Look) -> None:
    """The strongest discoveries in all samples; of several results, those of each in turn."""
    results = [result] if isinstance(result, Result) else list(result.values())
    if not isinstance(result, Result) and not all(map(features.has_values, results)):
        _of_stored_screen(ax, results)
        return
    measured = features.needed_values(results[0])
    if not all(
        features.needed_values(one).sheet.index.equals(measured.sheet.index) for one in results
    ):
        raise InputError("These results are of different samples, so draw a heatmap of each.")
    count = look.top or (_OF_ONE if len(results) == 1 else _OF_EACH)
    parts, names = [], []
    for one in results:
        rows = features.top_rows(one, count if len(results) == 1 or one.rejected.any() else 0)
        rows = rows[np.argsort(features.effects(one)[0][rows] < 0, kind="stable")]
        parts.append(features.needed_values(one).values[rows])
        names += features.feature_labels(one, look.label, rows)
    groups, units = by_choice(results[0], look.color), by_unit(measured, results[0].details)
    split = as_compared(results[0])[1] if look.color is None else None
    bands = list({one.name: one for one in (units, groups, split) if one}.values())
    # Ratios are tested against zero, so that is where their colours turn.
    _paint(ax, parts, names, labels(measured.sheet.index), bands, measured.weights.min() < 0)
    if not isinstance(result, Result):
        found = [str(name) for name, one in result.items() if one.rejected.any()]
        entitle(ax, f"The strongest discoveries, from the top: {', '.join(found)}" * bool(found))
    else:
        what = "strongest discoveries" if result.rejected.any() else "features that came closest"
        entitle(ax, f"The {what}\n{comparison(result)}")


def inches(ax: Any) -> tuple[float, float]:
    """Return a size of figure at which a heatmap's names can be read."""
    return max(5.6, 2.2 + 0.1 * len(ax.get_xticks())), max(3.4, 2 + 0.14 * len(ax.get_yticks()))


def _of_stored_screen(ax: Any, results: list[Result]) -> None:
    """A screen of version 0.1 kept only the values of its strongest discoveries."""
    if not all("top_values" in result.details for result in results):
        raise InputError("A heatmap needs the samples' values, which these results do not hold.")
    details = results[0].details
    levels, places = np.unique(np.asarray(details["sample_levels"], str), return_inverse=True)
    # An R data frame carries repeated ids in a first column.
    tops = [result.details["top_values"].iloc[:, -len(places) :] for result in results]
    names = [features.shortened(str(one)) for top in tops for one in top.index]
    groups = Grouping(str(details["group"]), places.astype(float), levels.tolist())
    parts = [top.to_numpy(dtype=float) for top in tops]
    _paint(ax, parts, names, labels(tops[0].columns), [groups], centred=True)


def _paint(
    ax: Any,
    parts: list[Floats],
    names: list[str],
    samples: list[str],
    bands: list[Grouping],
    centred: bool,
) -> None:
    """Draw features x samples in standard deviations of their rows. The last band orders them."""
    from matplotlib import colormaps

    order = np.lexsort([band.places for band in bands])
    values = np.vstack(parts)[:, order]
    if not len(values):
        ax.text(0.5, 0.5, "No discoveries", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    values = values - centred * np.nanmean(values, axis=1, keepdims=True)
    values /= np.maximum(np.sqrt(np.nanmean(values**2, axis=1, keepdims=True)), 1e-300)
    colours = colormaps["RdBu_r"].with_extremes(bad="#8c8c8c")
    image = ax.imshow(values, colours, aspect="auto", vmin=-2.5, vmax=2.5, interpolation="none")
    heights = -1.2 - np.arange(len(bands))
    for band, height in zip(bands, heights, strict=True):
        _band(ax, band, band.places[order], height, SERIES[:-1] if band is bands[-1] else None)
    named = [features.shortened(samples[at]) for at in order] * (len(order) <= _MOST_NAMED)
    ax.set_xticks(range(len(named)), named, parse_math=False, rotation=90, fontsize="xx-small")
    rows = [*names, *(features.shortened(band.name) for band in bands)]
    ax.set_yticks([*range(len(names)), *heights], rows, parse_math=False, fontsize="x-small")
    ax.set(xlim=(-0.5, len(order) - 0.5), ylim=(len(names) - 0.5, heights[-1] - 0.5))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    for edge in np.cumsum([len(part) for part in parts])[:-1]:
        ax.axhline(edge - 0.5, color=BLACK, linewidth=1)
    unit = "SD from the mean" if centred else "multiples of the row's RMS"
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=unit)


def _band(ax: Any, band: Grouping, places: Floats, height: float, series: list[str] | None) -> None:
    """Draw a piece for each run of samples that share a level, with its name if there is room."""
    from matplotlib import colormaps
    from matplotlib.colors import Normalize, hsv_to_rgb

    starts = np.flatnonzero(np.r_[True, places[1:] != places[:-1]])
    widths, own = np.diff(np.r_[starts, len(places)]), places[starts]
    colours: Any
    if not band.levels:
        colours = colormaps["YlGn"](0.6 * Normalize()(np.ma.masked_invalid(own)))
    elif series:
        colours = [f"{series[int(place) % len(series)]}99" for place in own]
    else:  # pairs are too many for the series' colours, so theirs go round the wheel
        colours = [hsv_to_rgb((place * 0.382 % 1, 0.35, 0.9)) for place in own]
    ax.barh(height, widths, 0.9, starts - 0.5, color=colours, edgecolor="white", linewidth=0.4)
    room = max(_CHARACTERS / len(places), 2 * (len(places) <= _MOST_NAMED))
    for start, width, place in zip(starts, widths, own, strict=True):
        text = features.shortened(band.levels[int(place)] if band.levels else f"{place:.3g}")
        if len(text) <= room * width:
            middle = {"ha": "center", "va": "center_baseline", "fontsize": "xx-small"}
            ax.text(start + (width - 1) / 2, height, text, parse_math=False, **middle)
