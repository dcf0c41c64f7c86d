"""`plot`: the table of plots, and what each can be drawn from."""

from collections.abc import Callable, Mapping
from typing import Any

from depmt.core.checks import check_choice
from depmt.core.errors import InputError
from depmt.correlation.block import BlockCorrelation
from depmt.report import model_plots, result_plots
from depmt.results.audit import Audit
from depmt.results.result import Result, checked_results

_PLOTS: dict[str, tuple[Callable[[Any, Any], None], type | tuple[type, ...]]] = {
    "volcano": (result_plots.volcano, Result),
    "histogram": (result_plots.histogram, Result),
    "qq": (result_plots.qq, Result),
    "scree": (model_plots.scree, Result),
    "blocks": (model_plots.blocks, (Result, BlockCorrelation)),
    "theta": (model_plots.theta, (Result, BlockCorrelation)),
    "step-down": (result_plots.step_down, Result),
    "fdp": (result_plots.fdp, Result),
    "heatmap": (model_plots.heatmap, Mapping),
    "audit": (model_plots.audit, Audit),
}


def plot(result: object, kind: str | None = None, *, ax: Any = None) -> Any:
    """Draw a plot on matplotlib axes, and return them.

    Parameters
    ----------
    result : Result, a screen's results, an Audit, or the result of `estimate_theta`
    kind : str, optional
        Of a Result: "volcano" (the default), "histogram", "qq", "scree", "step-down" or "fdp". Of a
        block model, or a Result with one: "blocks" or "theta". A screen has its "heatmap", and an
        Audit its "audit".
    ax : matplotlib Axes, optional
        By default, those of a new figure.
    """
    possible = [name for name, (_, takes) in _PLOTS.items() if isinstance(result, takes)]
    if not possible:
        raise InputError(f"There is no plot of a {type(result).__name__}.")
    if isinstance(result, Mapping):
        checked_results(result)
    name = check_choice(f"plot of a {type(result).__name__}", kind or possible[0], possible)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    _PLOTS[name][0](ax, result)
    return ax
