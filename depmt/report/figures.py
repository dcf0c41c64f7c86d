"""The report's figures: which suit a result, and each as a picture with its caption."""

import base64
import io
import warnings
from collections.abc import Mapping
from typing import Any

from depmt.report.plots import plot
from depmt.report.set_plots import inches
from depmt.results.result import Result

_CAPTIONS = {
    "histogram": "The p-values of the plain tests. Changed features make a peak on the left.",
    "qq": (
        "The p-values against those that chance alone would give. Changed features rise above the "
        "line."
    ),
    "scree": "Factors are patterns that many features share; they model the correlation.",
    "blocks": "How well the block model fits: the points should follow the line.",
    "theta": "The correlation of neighbours in a block, theta, is the value that fits best.",
    "step-down": "Features are taken from the strongest down, until one falls below the line.",
    "fdp": "The list ends at the last point where the estimate is at or below alpha.",
    "heatmap": "Each level's top discoveries in all samples. Red is high, blue low, grey missing.",
    "activity": (
        "The strongest sets. A set is up when its members move as it says, and down when they move "
        "the other way."
    ),
    "audit": "A good method lies high, and not right of the line. Bars are two standard errors.",
}
_MOST_IN_FULL = 6


def kinds_for(result: Result, n_results: int) -> list[str]:
    """Return the plots that suit a result's method. Each takes time, so many results get one."""
    if n_results > _MOST_IN_FULL:
        return ["histogram"]
    suits = {
        "histogram": True,
        "qq": n_results == 1,
        "step-down": result.method.startswith(("mrd", "bsd")),
        "fdp": "fdp_curve" in result.details,
        "scree": "variance_shares" in result.details and n_results == 1,
        "blocks": "block_fit" in result.details,
        "theta": "block_fit" in result.details,
    }
    return [kind for kind, suited in suits.items() if suited]


def picture_of(source: object, kind: str) -> dict[str, Any]:
    """Draw a plot, and return it as an embedded PNG with its caption."""
    from matplotlib.figure import Figure

    wide = kind in ("heatmap", "activity")
    rows = (
        sum(min(10, int(one.rejected.sum())) for one in source.values())
        if isinstance(source, Mapping) and kind == "heatmap"
        else 24
    )
    figure = Figure(
        (9, 1.6 + 0.15 * rows) if wide else (5.6 if kind == "audit" else 4.8, 3.8),
        layout="constrained",
    )
    picture = io.BytesIO()
    # The font may lack a letter.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        ax = plot(source, kind, ax=figure.subplots())
        if kind == "activity":
            figure.set_size_inches(max(9, inches(ax)[0]), inches(ax)[1])
        figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return {
        "png": base64.b64encode(picture.getvalue()).decode(),
        "caption": _CAPTIONS[kind],
        "wide": wide,
    }
