"""`write_report`: one HTML page that needs no other file."""

import base64
import io
import os
import platform
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt._result import Result, checked_results, long_table
from depmt._screen_summary import level_counts, screen_notes
from depmt._types import TESTED
from depmt.io.output import REPORT_ENDINGS, check_destination, input_files, replacing
from depmt.report import prose
from depmt.report.plots import plot
from depmt.simulation.verdicts import HOLDS, Audit, in_words

_MOST_ROWS, _MOST_ANNOTATIONS, _LONGEST_CELL = 10_000, 4, 200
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
_HEADINGS = {
    "level": ("level", "The level that was compared with the rest"),
    "effect": ("effect", "The estimate; for two groups on a log2 scale, the log2 fold change"),
    "adjusted_effect": ("adjusted effect", "The effect less what other features predict"),
    "df": ("df", "Degrees of freedom: a feature with few rests on few measured values"),
    "p_value": ("p-value", "Of the feature's own t-test"),
    "bh_adjusted": ("BH-adjusted p", "The usual adjusted p-value"),
    "q_value": ("q-value", "The smallest false discovery rate at which this method finds it"),
    "log_odds": ("log odds", "The log posterior odds of a change"),
    "block": ("block", "The feature's block"),
    "ks_only": ("by K-S alone", "Added only because its block was rejected"),
}
_AUDIT_HEADINGS = {
    "scenario": (
        "scenario",
        "The kind of signal added, and the percentage of features that have it",
    ),
    "fdr": ("FDR", "The mean share of the discoveries that are false"),
    "fdr_se": ("its standard error", "From the limited number of replicates"),
    "power": ("power", "The mean share of the changed features that are found"),
    "fdp_q90": (
        "false share, 1 in 10",
        "One experiment in ten has a larger share of false discoveries",
    ),
    "fdp_over_2alpha": (
        "above twice alpha",
        "The share of experiments with over twice alpha false",
    ),
    "failed": ("failed runs", "Runs that ended with an error"),
}
# The columns of a result that are neither in _HEADINGS nor the input's annotations.
_UNSHOWN = {
    "t",
    "statistic",
    "rejected",
    "status",
    "stage",
    "fdp",
    "local_fdr",
    "decorrelated_p",
    "fdr_contribution",
    "contribution_is_bound",
    "pruned",
}


def write_report(
    result: Result | Mapping[str, Result] | Audit, path: str | os.PathLike[str]
) -> None:
    """Write a result, a screen or an audit as one HTML page, which loads nothing from the network.

    It has the answer in plain words, the warnings, plots, a table that can be searched and sorted,
    a methods paragraph with citations, and the options, seed and versions.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    sources = [result] if isinstance(result, Audit) else checked_results(result)
    check_destination(Path(path), input_files(sources), REPORT_ENDINGS)
    if isinstance(result, Audit):
        content = _of_audit(result)
    else:
        content = _of_result(result) if isinstance(result, Result) else _of_screen(result)
    environment = Environment(
        loader=PackageLoader("depmt.report"), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").render(
        {"verdicts": [], "counts": None} | content,
        references=prose.references(content["methods"]),
        settings=_settings(sources[0].details, input_files(sources)),
    )
    with replacing(Path(path)) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


def _of_result(result: Result) -> dict[str, Any]:
    details = result.details
    reason = details.get("reason", "")
    aside = result.table["status"].value_counts().drop(TESTED, errors="ignore")
    facts = [
        ("Comparison", details.get("contrast")),
        (
            "Method",
            result.method
            if reason == "as requested." or not reason
            else f"{result.method}: {reason}",
        ),
        ("Guarantee", result.guarantee),
        ("Not tested", ", ".join(f"{status}: {count:,}" for status, count in aside.items())),
    ]
    return {
        "answer": prose.answer(result),
        "facts": facts,
        "notes": [note for note in result.notes if note != reason],
        "figures": [_figure(result, kind) for kind in _kinds(result)],
        "table": _discoveries(result.table),
        "methods": prose.methods_paragraph([result]),
    }


def _of_screen(results: Mapping[str, Result]) -> dict[str, Any]:
    paragraphs = screen_notes(results)
    figures = (
        [_figure(results, "heatmap")] if any(one.rejected.any() for one in results.values()) else []
    )
    for level, result in results.items():
        kinds = ["volcano", "fdp" if "fdp_curve" in result.details else "histogram"]
        figures += [_figure(result, kind, level) for kind in kinds]
    counts = level_counts(results)
    headings = {name: (name, "") for name in counts.columns}
    headings |= {"BH": ("BH finds", "The usual analysis"), "both": ("both find", "")}
    return {
        "answer": prose.screen_answer(results),
        "counts": _table(counts, headings, "level"),
        "facts": [(kind, text) for kind, text in paragraphs if kind != "Note"],
        "notes": [text for kind, text in paragraphs if kind == "Note"],
        "figures": figures,
        "table": _discoveries(long_table(results)),
        "methods": prose.methods_paragraph(list(results.values())),
    }


def _of_audit(audit: Audit) -> dict[str, Any]:
    return {
        "answer": [
            "Do the methods hold their error rate on your data?",
            "Your samples were shuffled so that nothing differed, known changes were added, and "
            "each method was asked for a false discovery rate (FDR) of "
            f"{100 * audit.details['alpha']:g}%.",
        ],
        "verdicts": [
            (in_words(audit, name), verdict == HOLDS) for name, verdict in audit.verdicts.items()
        ],
        "facts": [
            ("Comparison", audit.details["contrast"]),
            (
                "Scenarios",
                "none adds no change. The others add one to a percentage of the features: at "
                "random, to co-regulated modules, or as your own strongest real effects.",
            ),
        ],
        "notes": audit.notes,
        "figures": [_figure(audit, "audit")],
        "table": _table(audit.table.set_index("method"), _AUDIT_HEADINGS, "method")
        | {"title": "Figures"},
        "methods": prose.audit_paragraph(audit),
    }


def _kinds(result: Result) -> list[str]:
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


def _figure(source: object, kind: str, level: str | None = None) -> dict[str, Any]:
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


def _discoveries(table: pd.DataFrame) -> dict[str, Any]:
    found = table[table["rejected"].to_numpy(dtype=bool)].sort_values(["q_value", "p_value"])
    headings = {
        name: text
        for name, text in _HEADINGS.items()
        if name in found and found[name].notna().any()
    }
    if table["df"].nunique() < 2:
        headings.pop("df", None)
    annotations = [name for name in found.columns if name not in _UNSHOWN and name not in _HEADINGS]
    # Names of genes and proteins are the annotations that a reader looks for first.
    annotations.sort(
        key=lambda name: not any(word in str(name).lower() for word in ("gene", "symbol"))
    )
    headings |= {name: (str(name), "From the input") for name in annotations[:_MOST_ANNOTATIONS]}
    return _table(found, headings, str(table.index.name or "feature")) | {"title": "Discoveries"}


def _table(
    frame: pd.DataFrame, headings: Mapping[str, tuple[str, str]], first: str
) -> dict[str, Any]:
    shown = frame[list(headings)].head(_MOST_ROWS)
    numeric = [False, *(kind.kind in "fiu" for kind in shown.dtypes)]
    return {
        "columns": list(zip([(first, ""), *headings.values()], numeric, strict=True)),
        "rows": [[_cell(value) for value in row] for row in shown.itertuples(name=None)],
        "total": len(frame),
    }


def _cell(value: Any) -> tuple[str, str]:
    """Return a cell's text, and for a number its whole value, to sort by."""
    if pd.isna(value):
        return "", ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no", ""
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.3g}", repr(value)
    text = str(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…", ""


def _settings(details: dict[str, Any], inputs: list[Path]) -> list[tuple[str, str]]:
    """A page gets shared, so it names the input files without their folders."""
    names = ("requested_method", "alpha", "alternative", "replicates", "seed")
    settings = {name.replace("_", " "): details[name] for name in names if name in details}
    settings |= dict(details.get("fit_options") or {}) | dict(details.get("options") or {})
    settings["input"] = ", ".join(dict.fromkeys(path.name for path in inputs if path.is_file()))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    settings["versions"] = (
        f"depmt {details['version']}, Python {platform.python_version()}, {libraries}"
    )
    return [(name, _cell(str(value))[0]) for name, value in settings.items()]
