"""The report's figures: which suit a result, and each as a picture with its caption."""

import base64
import io
import warnings
from collections.abc import Mapping
from typing import Any

from depmt.report.plots import plot
from depmt.results.result import Result

_CAPTIONS = {
    "volcano": "Each point is a feature: its change, against the evidence of its own test.",
    "histogram": "The p-values of the t-tests. Changed features make a peak on the left.",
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
    "audit": "A good method lies high, and not right of the line. Bars are two standard errors.",
}


def kinds_for(result: Result) -> list[str]:
    """Return the plots that suit a result's method."""
    suits = {
        "volcano": True,
        "histogram": True,
        "qq": True,
        "step-down": result.method.startswith(("mrd", "bsd")),
        "fdp": "fdp_curve" in result.details,
        "scree": "variance_shares" in result.details,
        "blocks": "block_fit" in result.details,
        "theta": "block_fit" in result.details,
    }
    return [kind for kind, suited in suits.items() if suited]


def picture_of(source: object, kind: str, level: str | None = None) -> dict[str, Any]:
    """Draw a plot, and return it as an embedded PNG with its caption."""
    from matplotlib.figure import Figure

    wide = kind in ("heatmap", "audit")
    rows = (
        sum(len(one.details["top_values"]) for one in source.values())
        if isinstance(source, Mapping)
        else 24
    )
    figure = Figure((9, 1.6 + 0.15 * rows) if wide else (4.8, 3.8), layout="constrained")
    picture = io.BytesIO()
    # The font may lack a letter.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        plot(source, kind, ax=figure.subplots())
        figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    return {
        "png": base64.b64encode(picture.getvalue()).decode(),
        "caption": _CAPTIONS[kind],
        "level": level,
        "wide": wide,
    }
