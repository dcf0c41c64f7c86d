"""What all plots share. The colours are Okabe and Ito's, safe for colour-blind readers."""

import math
import textwrap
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
_IN_A_LINE, _IN_A_COLUMN = 6, 22


@dataclass(frozen=True)
class Look:
    """The options of `plot` that have these names."""

    label: object = None
    top: int | None = None
    feature: object = None
    color: object = None


def finish(ax: Any, x: str, y: str, title: str = "", legend_title: str | None = None) -> None:
    """Label the axes, and put any legend above them, or a long one beside: it hides no point."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    handles, names = ax.get_legend_handles_labels()
    lines_above = 0
    if handles:
        if legend_title is not None and len(names) > _IN_A_LINE:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "x-small"}
            columns = math.ceil(len(names) / _IN_A_COLUMN)
        else:
            place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "fontsize": "small"}
            columns = 2 if len(names) < 5 else 3
            lines_above = math.ceil(len(names) / columns) + (legend_title is not None)
        legend = ax.legend(
            handles,
            names,
            ncols=columns,
            frameon=False,
            title=legend_title,
            alignment="left",
            **place,
        )
        for text in (*legend.get_texts(), legend.get_title()):
            text.set(parse_math=False, fontsize=place["fontsize"])
    entitle(ax, title, lines_above)


def entitle(ax: Any, title: str, lines_above: int = 0) -> None:
    """Put a title over the axes, and over so many lines of a legend."""
    if title:
        text = "\n".join(textwrap.fill(line, 58) for line in title.strip().split("\n"))
        pad = 6 + 13 * lines_above + 6 * bool(lines_above)
        ax.set_title(text, loc="left", fontsize="medium", pad=pad, parse_math=False)


def dots(
    ax: Any, x: Floats, y: Floats, size: float, colour: str, marker: str, name: str | None
) -> None:
    """Draw one series of points. An empty one gets no entry in the legend."""
    if not len(x):
        return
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


def minus_log10(p: Floats) -> Floats:
    """Return -log10 p. A p-value of 0 is put just above the smallest other one."""
    logs = -np.log10(np.where(p == 0, np.nan, p))
    return np.asarray(
        np.where(p == 0, 1.05 * np.max(logs, initial=1.0, where=~np.isnan(logs)) + 1, logs)
    )
