"""`write_report`: one HTML page that needs no other file."""

import os
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from depmt.core.types import TESTED
from depmt.io.output import REPORT_ENDINGS, check_destination, input_files, replacing
from depmt.report import prose
from depmt.report.figures import kinds_for, picture_of
from depmt.report.tables import AUDIT_HEADINGS, cell, discoveries_table, grid
from depmt.results.audit import HOLDS, Audit, in_words
from depmt.results.result import Result, checked_results, table_of
from depmt.results.screen_summary import level_counts, screen_notes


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
        "figures": [picture_of(result, kind) for kind in kinds_for(result)],
        "table": discoveries_table(result.table),
        "methods": prose.methods_paragraph([result]),
    }


def _of_screen(results: Mapping[str, Result]) -> dict[str, Any]:
    paragraphs = screen_notes(results)
    figures = (
        [picture_of(results, "heatmap")]
        if any(one.rejected.any() for one in results.values())
        else []
    )
    for level, result in results.items():
        kinds = ["volcano", "fdp" if "fdp_curve" in result.details else "histogram"]
        figures += [picture_of(result, kind, level) for kind in kinds]
    counts = level_counts(results)
    headings = {name: (name, "") for name in counts.columns}
    headings |= {"BH": ("BH finds", "The usual analysis"), "both": ("both find", "")}
    return {
        "answer": prose.screen_answer(results),
        "counts": grid(counts, headings, "level"),
        "facts": [(kind, text) for kind, text in paragraphs if kind != "Note"],
        "notes": [text for kind, text in paragraphs if kind == "Note"],
        "figures": figures,
        "table": discoveries_table(table_of(results)),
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
        "figures": [picture_of(audit, "audit")],
        "table": grid(audit.table.set_index("method"), AUDIT_HEADINGS, "method")
        | {"title": "Figures"},
        "methods": prose.audit_paragraph(audit),
    }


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
    return [(name, cell(str(value))[0]) for name, value in settings.items()]
