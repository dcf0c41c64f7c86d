"""The plain-text summary of a Result."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing
from depmt.core.types import TESTED, Flags, Floats

_SOUGHT = {"greater": "increases only", "less": "decreases only"}
# The paragraphs Scale and Features say what these notes do.
_OF_THE_SCALE = re.compile(
    r"The values were recognised as |Took log2\S*( \+ \S+)? of the values|"
    r"Set aside [\d,]+ features? with low counts, normalised by "
)


def summarise(
    table: pd.DataFrame,
    method: str,
    guarantee: str,
    notes: tuple[str, ...],
    details: dict[str, Any],
) -> str:
    """Return one labelled paragraph for each thing that a reader must know."""
    alternative, warnings = details["alternative"], warnings_in(details)
    reference = (details.get("reference") or {}).get("text")
    paragraphs = [
        *(("Warning", warning) for warning in warnings),
        ("Readings", two_readings(details)),
        ("Contrast", details.get("contrast")),
        ("Scale", scale_of(details)),
        ("Sought", _SOUGHT.get(alternative)),
        ("Features", _features(table)),
        ("Reference", reference),
        ("Method", ": ".join(filter(None, [method, details.get("reason")]))),
        ("Guarantee", guarantee),
        ("Discoveries", _discoveries(table, method, details)),
        ("Beside BH", _overlap(table, method, details["alpha"])),
        ("Gain", gain_over_bh(table, details)),
        ("Modules", details.get("in_modules")),
        *(
            ("Note", note)
            for note in beyond_the_scale(notes, details)
            if note not in (details.get("reason"), reference, *warnings)
        ),
    ]
    return labelled_paragraphs(paragraphs)


def scale_of(details: dict[str, Any]) -> str | None:
    """Say what the values were taken to be, and what was done to them."""
    taken: str | None = (details.get("fit_options") or {}).get("scale_taken")
    return f"{taken} Effects are log2 fold changes." if taken and "voom" in taken else taken


def beyond_the_scale(notes: Iterable[str], details: dict[str, Any]) -> list[str]:
    """Leave out the notes that repeat `scale_of`."""
    return [note for note in notes if not (_OF_THE_SCALE.match(note) and scale_of(details))]


def said_once(texts: Mapping[str, Iterable[str]]) -> list[str]:
    """Return each text of several results once, after the names of those it is about if not all."""
    about: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in dict.fromkeys(own):
            about.setdefault(text, []).append(name)
    return [
        text if len(names) == len(texts) else f"({', '.join(names)}) {text}"
        for text, names in about.items()
    ]


def gain_over_bh(table: pd.DataFrame, details: dict[str, Any]) -> str | None:
    """Split the default's gain over BH into what its tests, pi0 and the correlation gave."""
    limma, found = int(found_by_bh(table, details["alpha"]).sum()), int(table["rejected"].sum())
    if not (gain := details.get("gain")) or not (limma or found):
        return None
    own, share = int(gain["bh"]) - limma, int(gain["marginal"] - gain["bh"])
    steps = [(own, _own_tests(details))] * bool(own) + [
        (share, f"the estimated share of unchanged features (pi0 = {gain['pi0']:.2f})"),
        (found - int(gain["marginal"]), "adjusting for the correlation"),
    ]
    *first, last = (f"{f'{count:+,}' if count else 'none'} from {step}" for count, step in steps)
    return f"{found - limma:+,} over BH: {', '.join(first)}, and {last}."


def _own_tests(details: dict[str, Any]) -> str:
    """Name what makes the marginal tests other than limma's."""
    causes = {
        "the reference's variances": (details.get("reference") or {}).get("used", "nothing")
        != "nothing",
        "the weights": details.get("weights"),
        "each group's own variance": details["gain"].get("welch"),
        "the calibration for outliers": details["gain"].get("calibrated"),
        "leaving out the rows at a floor": details.get("at_floor"),
    }
    return " and ".join(cause for cause, applies in causes.items() if applies) or "its own tests"


def two_readings(details: dict[str, Any]) -> str | None:
    """Give both answers for a contrast that is confounded with the hidden factors."""
    if not (found := details.get("readings")):
        return None
    text = (
        "The contrast goes with hidden factors, and the data alone cannot tell an effect on many "
        f"features from a confounded batch. If the effect is real, "
        f"{counted(int(found['widespread']), 'feature')} changed (q_value and rejected). If the "
        f"factors are a batch, {int(found['deconfounded']):,} changed beyond it (q_deconfounded, "
        f"or method deconfounded). Both readings find {int(found['both']):,}."
    )
    if found.get("columns") is not None and len(columns := np.atleast_1d(found["columns"])):
        text += (
            f" In the sample sheet, the factors and the groups both go with {listing(columns)}. If "
            "that is a batch and does not just repeat the groups, add it to the covariates."
        )
    return text


def warnings_in(details: dict[str, Any]) -> tuple[str, ...]:
    """Return the warnings. Results of version 0.1 list none, and R gives one by itself as text."""
    found = details.get("warnings")
    return () if found is None else tuple(np.atleast_1d(found).tolist())


def labelled_paragraphs(paragraphs: Iterable[tuple[str, str | None]]) -> str:
    """Wrap each text beside its label, and skip those that are empty."""
    return "\n".join(
        textwrap.fill(
            text,
            width=100,
            initial_indent=f"{label + ':':13}",
            subsequent_indent=" " * 13,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in paragraphs
        if text
    )


def _features(table: pd.DataFrame) -> str:
    counts = table["status"].value_counts()
    aside = counts.drop(TESTED, errors="ignore")
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in aside.items())
    text = f"{counts.get(TESTED, 0):,} tested"
    if len(aside) == 1:
        reasons = str(aside.index[0])
    return f"{text}, {aside.sum():,} set aside ({reasons})" if reasons else text


def is_f_test(table: pd.DataFrame) -> bool:
    """Whether a result's tests are of a term, and so have no direction."""
    return bool(table.columns[1] == "f")


def found_by_bh(table: pd.DataFrame, alpha: float) -> Flags:
    """Flag BH's discoveries, which every result is set beside."""
    return np.asarray((table["bh_adjusted"] <= alpha).to_numpy())


def directions(table: pd.DataFrame, method: str) -> Floats:
    """Return a number for each feature whose sign is the direction of its change."""
    if method.startswith("decorrelated"):  # a decorrelated statistic's sign is not its feature's
        return table["t"].to_numpy()
    return table["adjusted_effect" if method == "bsd" else "statistic"].to_numpy()


def _discoveries(table: pd.DataFrame, method: str, details: dict[str, Any]) -> str:
    found = directions(table, method)[table["rejected"].to_numpy()]
    text = f"{len(found):,} at a false discovery rate of {100 * details['alpha']:g}%"
    if method == "bsd":
        text = f"{len(found):,} with posterior odds above {details['delta']:g}"
    if not len(found) or is_f_test(table):
        return text
    return f"{text} ({(found > 0).sum():,} up, {(found < 0).sum():,} down)"


def _overlap(table: pd.DataFrame, method: str, alpha: float) -> str | None:
    ours = table["rejected"].to_numpy()
    theirs = found_by_bh(table, alpha)
    if method == "bh" and np.array_equal(ours, theirs):
        return None
    text = (
        f"the usual analysis (Benjamini-Hochberg, BH) finds {theirs.sum():,}; the two lists share "
        f"{(ours & theirs).sum():,}"
    )
    if is_f_test(table):
        return text
    opposite = int((ours & (directions(table, method) * table["t"].to_numpy() < 0)).sum())
    if opposite:
        text += f". Adjustment reverses the sign of {counted(opposite, 'discovery', 'discoveries')}"
    return text
