"""What a figure calls the comparison, and the units of its axes."""

import re

from depmt.results.enrichment import Enrichment
from depmt.results.measurements import measurements_of
from depmt.results.result import Result
from depmt.results.sample_check import SampleCheck
from depmt.results.summary import is_f_test

# By the scale of the input. The base of logs that the user took is not known.
_VALUES = {"counts": "log2 CPM", "linear": "log2 abundance", "beta": "M-value", "log": "log value"}
_CHANGES = {
    "counts": "log2 fold change",
    "linear": "log2 fold change",
    "beta": "difference in M-value",
    "log": "log fold change",
}
_IN_LOG2 = re.compile("as in the (DESeq2|edgeR)")
_SIZES = re.compile(r" \([\d,]+( samples?)?\)")
_REMARKS = re.compile(
    r"^an F-test on .*? of freedom of |"
    r"; (a positive effect|the effect|each effect_|each has an|paired by|[\d,]+ subjects? in).*",
    re.S,
)


def comparison(result: Result | Enrichment) -> str:
    """Return what was compared, short enough for a title; or "" if it is not known."""
    details = result.details
    text = _SIZES.sub("", _REMARKS.sub("", str(details.get("contrast") or "")))
    group = details.get("group") or (details.get("fit_options") or {}).get("group")
    if group and text.endswith(f" in {group}"):
        return f"{group}: {text.removesuffix(f' in {group}')}"
    return text


def _scale(source: Result | SampleCheck) -> str:
    options = source.details.get("fit_options") or {}
    by_counts = str(options.get("scale_taken")).startswith("counts")
    if by_counts or _IN_LOG2.match(str(source.details.get("contrast"))):
        return "counts"
    return str(options.get("scale"))


def value_unit(source: Result | SampleCheck) -> str:
    """Name the scale of the values that were tested."""
    scale = _scale(source)
    measured = measurements_of(source) if isinstance(source, Result) else None
    log = "log2" if scale in ("counts", "linear") else "log"
    if (source.details.get("fit_options") or {}).get("sites_with_protein"):
        return f"{log} (site / protein)"
    if scale in ("log", "linear") and measured is not None and measured.weights.min() >= 0:
        return f"{log} ratio"
    return _VALUES.get(scale, "log value")


def effect_unit(result: Result) -> str:
    """Name the scale of the effects."""
    unit, measured = _CHANGES.get(_scale(result), "log fold change"), measurements_of(result)
    if is_f_test(result.table):
        return f"largest {unit}"
    if not (named := re.fullmatch("coefficient (.+)", comparison(result))):
        return unit
    if measured is not None and named[1] in measured.sheet.columns:
        return f"{unit} per unit of {named[1]}"
    interacts = ":" in re.sub(r"\[.*?\]", "", named[1])
    return f"{unit}, interaction" if interacts else unit
