"""`write_report`: one HTML page that needs no other file."""

import os
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from depmt.core.progress import step
from depmt.core.types import TESTED
from depmt.io.output.destination import check_destination, input_files, replacing
from depmt.io.output.writing import REPORT_ENDINGS
from depmt.report import paragraphs, prose, tables
from depmt.report.bound import bound_sections
from depmt.report.citations import references
from depmt.report.explorer import BUDGET, explorer
from depmt.report.features import KINDS
from depmt.report.figures import kinds_for, picture_of
from depmt.report.modules import methods_of_modules, sections_of_modules
from depmt.report.opening import opening, shared_and_own
from depmt.report.packing import EXPANSION, Packer, compressed
from depmt.report.provenance import provenance
from depmt.report.samples import MOST_CORRELATED, Samples
from depmt.report.sets import methods_of_sets, of_enrichment, sections_of_sets
from depmt.report.style import SERIES
from depmt.results.audit import HOLDS, Audit, in_words
from depmt.results.enrichment import Enrichment
from depmt.results.measurements import measurements_of
from depmt.results.result import Result, checked_results
from depmt.results.sample_check import SampleCheck
from depmt.results.screen_summary import level_counts, screen_notes
from depmt.results.summary import is_f_test, two_readings, warnings_in

# What a page may lack.
_SECTIONS = (
    "verdicts",
    "counts",
    "views",
    "opening",
    "facts",
    "figures",
    "table",
    "sets",
    "activity",
    "modules",
    "bounds",
    "samples",
    "methods",
    "data",
)
_COLOURS = {"kinds": [colour for colour, _ in KINDS], "series": SERIES}


@step("Writing the report")
def write_report(
    result: Result | Mapping[str, Result] | Audit | SampleCheck | Enrichment,
    path: str | os.PathLike[str],
    *,
    label: str | None = None,
) -> None:
    """Write a result, several, a check or an audit as one HTML page, which needs no network.

    It has the warnings, the answer in plain words, plots and a table in which any feature can be
    looked up, the samples, a methods paragraph with citations, and what it takes to repeat the run.
    It holds the values and the sample sheet, so share it only as you would those.

    Parameters
    ----------
    result : Result, the results of `screen` or `compare`, an Audit, or that of `check` or `enrich`
    path : path
    label : str, optional
        The annotation column that names the features. By default, gene symbols if there are any.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
    >>> depmt.write_report(result, "report.html")
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    alone = isinstance(result, Audit | SampleCheck | Enrichment)
    sources = [result] if alone else checked_results(result)
    inputs = input_files(sources)
    check_destination(Path(path), inputs, REPORT_ENDINGS)
    if isinstance(result, Audit):
        content = _of_audit(result, inputs)
    elif isinstance(result, SampleCheck):
        content = _of_check(result, inputs)
    elif isinstance(result, Enrichment):
        content = of_enrichment(result, inputs)
    else:
        content = _of_results(result, inputs, label)
    environment = Environment(
        loader=PackageLoader("depmt.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html").render(
        dict.fromkeys(_SECTIONS, ()) | content, references=references(content.get("methods", ""))
    )
    with replacing(Path(path)) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


def _of_results(
    given: Result | Mapping[str, Result], inputs: list[Path], label: object
) -> dict[str, Any]:
    results = {"": given} if isinstance(given, Result) else given
    first, packer, checks = next(iter(results.values())), Packer(), _checks(results)
    content = _of_one(given) if isinstance(given, Result) else _of_several(given)
    content |= _said_of_each(results, checks, content["notes"])
    content["bounds"] = [] if is_f_test(first.table) else bound_sections(results)
    content["sets"], groups = sections_of_sets(results, label)
    content["modules"], in_modules = sections_of_modules(results, label)
    groups += in_modules
    if len(content["sets"]) == len(results):
        content["activity"] = [picture_of(results, "activity")]
    content["samples"] = [_of_samples(one.check) | {"views": views} for one, views in checks]
    samples = [one.packed(packer) | {"views": views} for one, views in checks]
    # Whatever else is large comes out of the features' share.
    members = sum({one.key: 3 * len(one.rows) + 100 for one in groups}.values())
    taken = len(str(content)) + len(str(samples)) + EXPANSION * (packer.size + members)
    data, content["left_out"] = explorer(
        results, label, groups, packer, max(BUDGET - taken, BUDGET / 4)
    )
    measured = measurements_of(first)
    names, values = (measured.sheet.index, measured.values) if measured else ((), None)
    content["provenance"] = provenance(first.details, inputs, names, values)
    said = [paragraphs.methods_paragraph(list(results.values()))]
    said += [methods_of_sets(results), methods_of_modules(results)]
    content["methods"] = " ".join(filter(None, said))
    return content | _for_script(data | {"samples": samples}, packer)


def _checks(results: Mapping[str, Result]) -> list[tuple[Samples, list[int]]]:
    """Check each set of samples once, and say which of the results have it."""
    found: dict[tuple[object, ...], tuple[Samples, list[int]]] = {}
    for at, result in enumerate(results.values()):
        if measured := measurements_of(result):
            if (names := tuple(measured.sheet.index)) not in found:
                found[names] = Samples.of(result), []
            found[names][1].append(at)
    return list(found.values())


def _of_one(result: Result) -> dict[str, Any]:
    return {"answer": prose.answer(result), "warnings": result.warnings, "notes": []}


def _of_several(results: Mapping[str, Result]) -> dict[str, Any]:
    said, counts = screen_notes(results), level_counts(results)
    headings = {name: (name, "") for name in counts.columns if name != "method"}
    headings |= {"BH": ("BH finds", "The usual analysis"), "both": ("both find", "")}
    of_any = tuple(note for one in results.values() for note in one.notes)
    # A screen of version 0.1 holds the values of its strongest discoveries, and of no others.
    stored = all(
        "top_values" in one.details and not measurements_of(one) for one in results.values()
    )
    return {
        "answer": prose.answer_of_several(results),
        "warnings": [text for kind, text in said if kind == "Warning"],
        "counts": tables.grid(counts, headings, str(counts.index.name)),
        "switch": str(counts.index.name).title(),
        "notes": [text for kind, text in said if kind == "Note" and not text.endswith(of_any)],
        "figures": [picture_of(results, "heatmap")]
        if stored and counts["discoveries"].any()
        else [],
    }


def _said_of_each(
    results: Mapping[str, Result], checks: list[tuple[Samples, list[int]]], further: list[str]
) -> dict[str, Any]:
    """What holds for all the results is said once, and the rest only while its result is shown."""
    check_of = {at: one.check for one, views in checks for at in views}
    each = list(results.values())
    top, own_tops = shared_and_own([opening(one, check_of.get(at)) for at, one in enumerate(each)])
    facts, own_facts = shared_and_own(list(map(_facts, each)))
    notes, own_notes = shared_and_own(list(map(_notes, each)))
    views = [
        {
            "name": str(name),
            "headline": prose.answer(result)[0] if name else "",
            "opening": own_tops[at],
            "facts": own_facts[at],
            "notes": own_notes[at],
            "first": tables.first_discoveries(result),
            "figures": [picture_of(result, kind) for kind in kinds_for(result, len(each))],
        }
        for at, (name, result) in enumerate(results.items())
    ]
    return {"views": views, "opening": top, "facts": facts, "notes": [*notes, *further]}


def _facts(result: Result) -> list[tuple[str, str | None]]:
    details, reason = result.details, result.details.get("reason", "")
    aside = result.table["status"].value_counts().drop(TESTED, errors="ignore")
    explained = reason and reason != "as requested."
    return [
        _scale(details),
        ("Not tested", ", ".join(f"{status}: {count:,}" for status, count in aside.items())),
        ("Method", f"{result.method}: {reason}" if explained else result.method),
        ("Guarantee", result.guarantee),
        ("Two readings", two_readings(details)),
        ("Reference", (details.get("reference") or {}).get("text")),
    ]


def _notes(result: Result) -> list[str]:
    told = (result.details.get("reason"), *result.warnings)
    return [note for note in result.notes if note not in told]


def _scale(details: dict[str, Any]) -> tuple[str, str | None]:
    return "Scale", (details.get("fit_options") or {}).get("scale_taken")


def _of_samples(check: SampleCheck) -> dict[str, Any]:
    table = check.table
    flagged, many = table[table["flags"] != ""], len(table) > MOST_CORRELATED
    first = table.sort_values("flags", key=lambda flags: flags == "", kind="stable")
    return {
        "lead": f"{prose.flagged_samples(check)}." + " None was removed." * bool(len(flagged)),
        "flagged": list(flagged["flags"].items()),
        "correlated": f" It shows {MOST_CORRELATED} of them, with those flagged." * many,
        "table": tables.grid(first, tables.SAMPLE_HEADINGS, "sample"),
    }


def _of_check(check: SampleCheck, inputs: list[Path]) -> dict[str, Any]:
    packer = Packer()
    data = {"samples": [Samples.of(check).packed(packer) | {"views": [0]}]}
    return _for_script(data, packer) | {
        "answer": [
            prose.flagged_samples(check),
            "Each sample was compared with the others, for duplicates, outliers, shifts in level "
            "and labels that look swapped. A flag is a reason to look: depmt removes no sample.",
        ],
        "warnings": check.warnings,
        "facts": [("Scale", check.scale)],
        "notes": [note for note in check.notes if note not in check.warnings],
        "samples": [_of_samples(check) | {"lead": "", "views": [0]}],
        "provenance": provenance(check.details, inputs, check.table.index, None),
    }


def _of_audit(audit: Audit, inputs: list[Path]) -> dict[str, Any]:
    details, warnings = audit.details, warnings_in(audit.details)
    return {
        "answer": [
            "Do the methods hold their error rate on your data?",
            f"Mock studies were made from {details.get('made_from', 'your residuals')}. Nothing "
            "differed in them but for known changes, and each method was asked for a false "
            f"discovery rate (FDR) of {100 * details['alpha']:g}%.",
        ],
        "warnings": warnings,
        "verdicts": [
            (in_words(audit, name), verdict == HOLDS) for name, verdict in audit.verdicts.items()
        ],
        "facts": [
            ("Comparison", details["contrast"]),
            _scale(details),
            ("Scenarios", prose.scenarios(audit)),
        ],
        "notes": [note for note in audit.notes if note not in warnings],
        "figures": [picture_of(audit, "audit")],
        "table": tables.grid(audit.table.set_index("method"), tables.AUDIT_HEADINGS, "method"),
        "methods": paragraphs.audit_paragraph(audit),
        "provenance": provenance(details, inputs, details.get("samples", ()), None),
    }


def _for_script(data: dict[str, Any], packer: Packer) -> dict[str, Any]:
    return {"data": data | {"colours": _COLOURS}, "numbers": packer.text(), "plotly": _plotly()}


@cache
def _plotly() -> str:
    return compressed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())
