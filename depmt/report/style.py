"""What all plots share. The colours are Okabe and Ito's, safe for colour-blind readers."""

from typing import Any

import numpy as np

from depmt.core.types import Floats

GREY, BLACK, BLUE, ORANGE, GREEN = "#b8b8b8", "#222222", "#0072B2", "#E69F00", "#009E73"
SERIES = [BLUE, ORANGE, GREEN, "#CC79A7", "#D55E00", "#56B4E9", BLACK]
MARKERS = "os^DvPX*"


def finish(ax: Any, x: str, y: str) -> None:
    """Label the axes, and put any legend above them, where it hides no point."""
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    handles, names = ax.get_legend_handles_labels()
    if handles:
        legend = ax.legend(
            handles,
            names,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2,
            frameon=False,
            fontsize="small",
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def minus_log10(p: Floats) -> Floats:
    """Return -log10 p. A p-value of 0 is put just above the smallest other one."""
    logs = -np.log10(np.where(p == 0, np.nan, p))
    return np.asarray(
        np.where(p == 0, 1.05 * np.max(logs, initial=1.0, where=~np.isnan(logs)) + 1, logs)
    )
