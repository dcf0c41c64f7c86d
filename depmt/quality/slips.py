"""Finds the designs that can be fitted, but are probably not what was meant."""

import re

import numpy as np
import pandas as pd

from depmt.core.errors import Caution, counted
from depmt.core.labels import labels
from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design
from depmt.model.study import Study
from depmt.preprocess.normalization import contrast_direction
from depmt.quality.profile import Profile, indicators, level_codes

_DONORS = re.compile(
    r"\b(animal|case|donor|indiv\w*|ind|mouse|participant|patient|person|pid|rat|subj\w*"
    r"|volunteer)(id)?s?\b"
)
_CODES = re.compile(
    r"\b(batch|block|cage|cent(er|re)|chip|cluster|code|family|flowcell|id|lab|lane|litter|pair"
    r"|plate|plex|pool|rep|replicate|run|set|site|slide)(id)?\b"
)
_AMOUNTS = re.compile(
    r"\b(age|bmi|conc\w*|count|cycle|day|depth|dos\w+|grade|hour|h|level|min|minute|month|n|order"
    r"|passage|score|size|stage|t|temp\w*|time\w*|visit|week|weight|year)s?\b"
)


def is_against_zero(design: Design, n_samples: int) -> bool:
    """Say whether adding a constant to every value would change the effect."""
    return bool(abs(contrast_direction(design, n_samples).sum()) > 1e-6)


def spans(design: Design, columns: Floats) -> bool:
    """Say whether the design's terms hold each of these columns of samples' values."""
    centred = (columns - columns.mean(axis=0)).T
    return bool(np.linalg.norm(design.residuals(centred)) < 1e-6 * np.linalg.norm(centred))


def terms_of(design: Design, sheet: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the sheet's columns that the design holds as categories, and as numbers."""
    categorical, continuous = [], []
    for name, column in sheet.items():
        codes, levels = level_codes(column)
        if len(levels) < 2 or codes.min() < 0:
            continue
        numbers = numbers_of(levels)[codes, None]
        # One arbitrary number for each level lies in the design only if every indicator does.
        if spans(design, np.random.default_rng(0).normal(size=(len(levels), 1))[codes]):
            categorical.append(str(name))
        elif np.isfinite(numbers).all() and spans(design, numbers):
            continuous.append(str(name))
    return categorical, continuous


def numbers_of(texts: list[str]) -> Floats:
    """Return numbers, with NaN for a word."""
    return np.asarray(pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce"), dtype=float)


def mean_notes(study: Study, design: Design, profile: Profile) -> tuple[str, ...]:
    """Warn of a coefficient that is a mean of abundances. A mean of log ratios is a fair test."""
    if not len(profile.values) or not is_against_zero(design, len(profile.names)):
        return ()
    level = np.median(np.abs(np.nanmean(profile.values, axis=1)))
    only_a_mean = design.columns.shape[1] == 1
    if level < (max(5, 10 * profile.noise) if only_a_mean else 2 * profile.noise):
        return ()
    if study.ratios:
        return (
            f"The values lie near {level:.2g}, which is large for differences. If they are "
            "abundances, give both tables of the pairs, or a sample sheet.",
        )
    message = (
        "What is tested is not a difference between samples but a level, such as one group's mean, "
        f"against zero. The values lie near {level:.2g}, so nearly every feature will be reported. "
        "Test a difference: give group and contrast, or weights in coef that sum to zero, or keep "
        "the formula's intercept and test another coefficient."
    )
    return (Caution(message),)


def id_notes(design: Design, sheet: pd.DataFrame, continuous: list[str]) -> tuple[str, ...]:
    """Warn of whole numbers, fitted as a slope, whose name or pattern is that of ids."""
    notes: tuple[str, ...] = ()
    direction = contrast_direction(design, len(sheet))
    for name in continuous:
        numbers, words = numbers_of(labels(sheet[name])), _words(name)
        distinct, counts = np.unique(numbers, return_counts=True)
        if (distinct != np.round(distinct)).any() or _AMOUNTS.search(words):
            continue
        # Runs that are each numbered once are an order, along which an instrument drifts.
        named = _DONORS.search(words) or (
            _CODES.search(words) and (counts.max() > 1 or "id" in words.split())
        )
        centred = numbers - numbers.mean()
        tested = abs(centred @ direction) > 0.9 * np.linalg.norm(centred)
        numbered = len(distinct) > 3 and (np.diff(distinct) == 1).all() and distinct[0] > 0
        if named or (numbered and counts.min() == counts.max() > 1 and not tested):
            notes += (
                Caution(
                    f"Column {name!r} is fitted as a continuous term, but its "
                    f"{len(distinct)} whole numbers look like ids, and a slope along ids adjusts "
                    f"for nothing. Give it as pair or subject, or write 'C({name})' in the "
                    "covariates or the formula. If it is an amount, give it a name that says so, "
                    "such as dose, time or score."
                ),
            )
    return notes


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()


def repeated_donors(study: Study, design: Design, unused: pd.DataFrame) -> tuple[str, ...]:
    """Return a warning for the column whose donors give several sums of cells to one side."""
    given = study.options.get("sum_by")
    if given is None and not any(note.startswith("Summed ") for note in study.notes):
        return ()
    summed_by = labels([given] if isinstance(given, str) else () if given is None else given)
    direction = contrast_direction(design, len(unused))
    found: list[tuple[bool, int, str]] = []
    for name, column in unused.items():
        codes, levels = level_codes(column)
        named = bool(_DONORS.search(_words(str(name))))
        nested = np.sum((direction @ indicators(codes)) ** 2) > 1.25 and len(levels) > 2
        if _repeats_on_a_side(codes, direction) and (named or (nested and name in summed_by)):
            found.append((named, len(levels), str(name)))
    if not found:
        return ()
    _, n_donors, name = max(found)
    message = (
        f"The {len(unused)} sums of cells come from only {counted(n_donors, 'value')} of {name!r}, "
        "so one donor counts several times, which gives false discoveries. Sum by donor and group "
        f"alone, test one cell type at a time, or give subject={name!r} (--subject)."
    )
    return (Caution(message),)


def _repeats_on_a_side(codes: Indices, direction: Floats) -> bool:
    sides = (codes[(sign * direction > 1e-9) & (codes >= 0)] for sign in (1, -1))
    return any(len(np.unique(side)) < len(side) for side in sides)
