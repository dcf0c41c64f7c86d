"""What all plots share. The colours are Okabe and Ito's, safe for colour-blind readers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from depmt.core.types import Floats

GREY, BLACK, BLUE, ORANGE, GREEN = "#b8b8b8", "#222222", "#0072B2", "#E69F00", "#009E73"
SERIES = [BLUE, ORANGE, GREEN, "#CC79A7", "#D55E00", "#56B4E9", BLACK]
MARKERS = "os^DvPX*"
# More points than this go into a vector file as one picture, which an editor can still open.
_MOST_SHAPES = 3000


@dataclass(frozen=True)
class Look:
    """The options of `plot` that have these names."""

    label: object = None
    top: int | None = None
    feature: object = None
    color: object = None


def finish(ax: Any, x: str, y: str) -> None:
    """Label the axes, and put any legend above them, where it hides no point."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    handles, names = ax.get_legend_handles_labels()
    if handles:
        legend = ax.legend(
            handles,
            names,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2 if len(names) < 5 else 3,
            frameon=False,
            fontsize="small",
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def dots(
    ax: Any, x: Floats, y: Floats, size: float, colour: str, marker: str, name: str | None
) -> None:
    """Draw one series of points."""
    # matplotlib keeps a name that starts with an underscore out of the legend.
    label = f" {name}" if name and name[0] == "_" else name
    many = len(x) > _MOST_SHAPES
    ax.scatter(x, y, size, color=colour, marker=marker, linewidths=0, label=label, rasterized=many)


def name_points(ax: Any, x: Floats, y: Floats, names: Sequence[str]) -> None:
    """Write names beside their points, and move them apart."""
    from adjustText import adjust_text

    veil = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
    texts = [
        ax.text(across, up, name, fontsize="x-small", parse_math=False, bbox=veil)
        for across, up, name in zip(x, y, names, strict=True)
        if np.isfinite([across, up]).all()
    ]
    if texts:
        line = {"arrowstyle": "-", "color": BLACK, "linewidth": 0.4}
        ax.margins(y=0.1)
        adjust_text(texts, ax=ax, iter_lim=300, expand=(1.2, 1.5), arrowprops=line)


def paint_rows(
    ax: Any,
    parts: list[Floats],
    names: list[str],
    places: Floats,
    levels: list[str],
    centred: bool,
) -> None:
    """Draw features x samples in standard deviations of their rows, ordered by `places`."""
    from matplotlib import colormaps

    values = np.vstack(parts)[:, np.argsort(places, kind="stable")]
    if not len(values):
        ax.text(0.5, 0.5, "No discoveries", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    values = values - centred * np.nanmean(values, axis=1, keepdims=True)
    values /= np.maximum(np.sqrt(np.nanmean(values**2, axis=1, keepdims=True)), 1e-300)
    colours = colormaps["RdBu_r"].with_extremes(bad="#8c8c8c")
    image = ax.imshow(values, colours, aspect="auto", vmin=-2.5, vmax=2.5, interpolation="none")
    sizes = np.bincount(places.astype(int)) if levels else np.zeros(0)
    ticks = np.cumsum(sizes) - sizes / 2 - 0.5
    ax.set_xticks(ticks, levels, parse_math=False, rotation=30 * (len(levels) > 5))
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize="x-small")
    ax.tick_params(length=0)
    for edge in np.cumsum(sizes)[:-1]:
        ax.axvline(edge - 0.5, color=BLACK, linewidth=1)
    for edge in np.cumsum([len(part) for part in parts])[:-1]:
        ax.axhline(edge - 0.5, color=BLACK, linewidth=1)
    unit = "SD from the mean" if centred else "multiples of the row's RMS"
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=unit)


def minus_log10(p: Floats) -> Floats:
    """Return -log10 p. A p-value of 0 is put just above the smallest other one."""
    logs = -np.log10(np.where(p == 0, np.nan, p))
    return np.asarray(
        np.where(p == 0, 1.05 * np.max(logs, initial=1.0, where=~np.isnan(logs)) + 1, logs)
    )
