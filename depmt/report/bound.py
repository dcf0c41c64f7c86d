"""The report's lower bounds: for the discoveries, and along the ranking."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from depmt.core.errors import InputError, counted
from depmt.core.types import Indices
from depmt.inference.post_hoc.bounds import envelope_of
from depmt.report.style import BLACK, BLUE, ORANGE, finish
from depmt.results.measurements import measurements_of
from depmt.results.result import Result

CONFIDENCE = 0.9
_SURE = f"With {CONFIDENCE:.0%} confidence"
_LEAST_SHOWN, _MOST_DRAWN = 50, 6
_CAPTION = (
    "The lists that start at the top of the ranking. The confidence holds for all of them at once, "
    "so you may choose where to cut after looking."
)
_NO_DATA = (
    "There is no bound: it repeats the tests on rearranged samples, which takes depmt's own fit of "
    "the data."
)


def bound_sections(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    """Return the sentences and the figure for each result. Many results get no figures."""
    return [_section(result, len(results) <= _MOST_DRAWN) for result in results.values()]


def _section(result: Result, drawn: bool) -> dict[str, Any]:
    measured = measurements_of(result)
    if measured is None or measured.refit is None:
        return {"lead": "", "notes": [_NO_DATA], "figures": []}
    try:
        envelope = envelope_of(measured.refit, measured.values, CONFIDENCE, 0)
    except InputError as error:
        return {"lead": "", "notes": [str(error)], "figures": []}
    order, n_found = ranking(result), int(result.rejected.sum())
    curve = envelope.curve(order)
    size = (result.details.get("fit_options") or {}).get("min_effect")
    changed = f"changed by more than {size:g}" if size else "changed"
    of_all = f"{curve[-1]:,} of all {counted(len(order), 'tested feature')}"
    lead = f"{_SURE}, at least {of_all} {changed}."
    if n_found:
        found = f"{curve[n_found - 1]:,} of the {counted(n_found, 'discovery', 'discoveries')}"
        lead = f"{_SURE}, at least {found} {changed}, and at least {of_all}."
    figures = [_figure(curve, n_found)] if drawn and curve[-1] else []
    return {"lead": lead, "notes": _notes(result, measured.refit.sides), "figures": figures}


def ranking(result: Result) -> Indices:
    """Return the tested rows: the discoveries first, and then by q-value and p-value."""
    p, q = (result.table[name].to_numpy(dtype=float) for name in ("p_value", "q_value"))
    order = np.lexsort((p, np.nan_to_num(q, nan=np.inf), ~result.rejected))
    return np.asarray(order[~np.isnan(p[order])])


def _notes(result: Result, sides: Indices | None) -> list[str]:
    notes = [
        "The false discovery rate is an average over studies; this is a floor for this one. It "
        "comes from repeating the t-tests on rearranged samples (Blanchard, Neuvial and Roquain "
        "2020). A low floor does not show that the other discoveries are false."
    ]
    if sides is not None:
        notes.append(
            "The groups differ in variance, so each was resampled apart. With few samples that is "
            "very cautious."
        )
    if not np.array_equal(result.table["statistic"], result.table["t"], equal_nan=True):
        notes.append(
            "Those tests are not adjusted for hidden factors, so it counts any difference that "
            "goes with the contrast, and cannot vouch for what only an adjustment reveals."
        )
    if result.details["alternative"] != "two-sided":
        notes.append("It counts changes in either direction.")
    return notes


def _figure(curve: Indices, n_found: int) -> dict[str, Any]:
    from matplotlib.figure import Figure

    # Far enough to show where the curve levels off.
    levelled = int(np.argmax(curve >= 0.95 * curve[-1])) + 1
    shown = curve[: max(_LEAST_SHOWN, round(1.3 * max(n_found, levelled)))]
    x = np.arange(1, len(shown) + 1)
    figure = Figure((9, 3.4), layout="constrained")
    count, share = figure.subplots(1, 2)
    count.plot(x, shown, color=BLUE, label="changed, at least")
    count.plot([0, shown[-1]], [0, shown[-1]], "--", color=BLACK, linewidth=1, label="all of them")
    share.plot(x, 100 * (1 - shown / x), color=BLUE)
    share.set_ylim(-2, 102)
    for ax, name in ((count, "features that changed"), (share, "unchanged, at most (%)")):
        if n_found:
            label = f"the discoveries ({n_found:,})" if ax is share else None
            ax.axvline(n_found, color=ORANGE, label=label)
        finish(ax, "features taken, from the strongest", name)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return {"png": base64.b64encode(picture.getvalue()).decode(), "caption": _CAPTION, "wide": True}
