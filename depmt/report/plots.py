"""`plot`: the table of plots, and what each can be drawn from."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from depmt.core.checks import check_choice, check_count
from depmt.core.errors import InputError
from depmt.core.progress import step
from depmt.correlation.block import BlockCorrelation
from depmt.io.output.destination import check_destination, input_files, replacing
from depmt.report import feature_plots, heatmap, model_plots, result_plots, sample_plots, set_plots
from depmt.report.samples import Samples
from depmt.report.style import Look
from depmt.results.audit import Audit
from depmt.results.enrichment import Enrichment
from depmt.results.result import Result, checked_results
from depmt.results.sample_check import SampleCheck

PLOT_ENDINGS = (".svg", ".pdf", ".png")
# Text stays text, which journals ask for, and a file is the same each time that it is written.
_FOR_PRINT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "depmt"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}

_Draw = Callable[[Any, Any, Look], None]


def _plain(draw: Callable[[Any, Any], None]) -> _Draw:
    return lambda ax, source, _: draw(ax, source)


def _of_samples(draw: _Draw) -> tuple[_Draw, tuple[type, ...]]:
    def drawn(ax: Any, source: Any, look: Look) -> None:
        first = checked_results(source)[0] if isinstance(source, Mapping) else source
        draw(ax, Samples.of(first), look)

    return drawn, (Result, Mapping, SampleCheck)


_PLOTS: dict[str, tuple[_Draw, type | tuple[type, ...]]] = {
    "volcano": (feature_plots.volcano, Result),
    "ma": (feature_plots.ma, Result),
    "feature": (feature_plots.feature, Result),
    "heatmap": (heatmap.heatmap, (Result, Mapping)),
    "pca": _of_samples(sample_plots.pca),
    "distributions": _of_samples(sample_plots.distributions),
    "depth": _of_samples(sample_plots.depth),
    "correlations": _of_samples(sample_plots.correlations),
    "associations": _of_samples(sample_plots.associations),
    "histogram": (_plain(result_plots.histogram), Result),
    "qq": (_plain(result_plots.qq), Result),
    "scree": (_plain(model_plots.scree), Result),
    "blocks": (_plain(model_plots.blocks), (Result, BlockCorrelation)),
    "theta": (_plain(model_plots.theta), (Result, BlockCorrelation)),
    "step-down": (_plain(result_plots.step_down), Result),
    "fdp": (_plain(result_plots.fdp), Result),
    "activity": (set_plots.activity, (Result, Mapping, Enrichment)),
    "audit": (_plain(model_plots.audit), Audit),
}


@step("Plotting")
def plot(
    result: object,
    kind: str | None = None,
    *,
    ax: Any = None,
    path: str | os.PathLike[str] | None = None,
    label: str | None = None,
    top: int | None = None,
    feature: object = None,
    color: str | None = None,
) -> Any:
    """Draw a plot on matplotlib axes, and return them.

    Parameters
    ----------
    result : Result, the results of `screen` or `compare`, a check, an Audit, or a block model
    kind : str, optional
        Of a Result: "volcano" (the default), "ma", "feature", "heatmap", "histogram", "qq",
        "scree", "step-down" or "fdp". Of the samples of a Result or a check: "pca", "depth",
        "distributions", "correlations" or "associations". Of a block model, or a Result with one:
        "blocks" or "theta". Several results have their "heatmap", and an Audit its "audit".
        "activity" shows sets: bars for an Enrichment or a Result, a heatmap for several.
    ax : matplotlib Axes, optional
        By default, those of a new figure.
    path : path, optional
        Save the figure, as the name says: .svg, .pdf or .png. Its text stays editable.
    label : str, optional
        The annotation column that names the features. By default, gene symbols if there are any.
    top : int, optional
        How many of the strongest discoveries to name (10) or put in a heatmap (30); or sets (25).
    feature : optional
        The id or label of the feature to show, by default the strongest; or one more to name.
    color : str, optional
        The sheet's column by which samples are grouped or coloured.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
    >>> ax = depmt.plot(result, "volcano", top=3, path="volcano.svg")
    """
    possible = [name for name, (_, takes) in _PLOTS.items() if isinstance(result, takes)]
    if not possible:
        raise InputError(f"There is no plot of a {type(result).__name__}.")
    sources = checked_results(result) if isinstance(result, Mapping) else [result]
    name = check_choice(f"plot of a {type(result).__name__}", kind or possible[0], possible)
    look = Look(label, None if top is None else check_count("top", top), feature, color)
    if path is not None:
        inputs = [] if isinstance(result, BlockCorrelation) else input_files(sources)
        check_destination(Path(path), inputs, PLOT_ENDINGS)
    own_figure = ax is None
    if own_figure:
        ax = _new_axes(shown=path is None)
    _PLOTS[name][0](ax, result, look)
    if own_figure and name == "heatmap":
        ax.figure.set_size_inches(heatmap.inches(ax))
    elif own_figure and name == "activity":
        ax.figure.set_size_inches(set_plots.inches(ax))
    if path is not None:
        _save(ax.figure, Path(path))
    return ax


def kinds_of(outcome: type) -> list[str]:
    """Return the kinds of plot that can be drawn from something of this type."""
    return [name for name, (_, takes) in _PLOTS.items() if issubclass(outcome, takes)]


def _new_axes(shown: bool) -> Any:
    if shown:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure((5.6, 4.4), layout="constrained")).figure.subplots()


def _save(figure: Any, path: Path) -> None:
    from matplotlib import rc_context

    kind = path.suffix.lower()[1:]
    with replacing(path) as partial, rc_context(_FOR_PRINT), warnings.catch_warnings():
        if kind == "svg":  # its viewer brings the fonts
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, format=kind, dpi=300, metadata=_UNDATED[kind])
