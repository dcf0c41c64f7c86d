"""`screen`: each level of a group against the rest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from depmt._checks import check_count
from depmt._errors import InputError, counted, listing
from depmt._labels import label, labels
from depmt._progress import report
from depmt._result import Result
from depmt.analysis.discovery import discover
from depmt.analysis.fitting import Data, Samples, check_group, covariate_names, load_study
from depmt.model.design import make_design
from depmt.model.fit import fit_design
from depmt.model.terms import group_terms

_REST = "the rest"


def screen(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str,
    method: str = "dab-pfa",
    alternative: str = "greater",
    pair: str | None = None,
    covariates: str | Sequence[str] = (),
    min_values: int = 0,
    min_per_group: int = 2,
    moderate: bool = True,
    trend: bool = False,
    scale: str = "auto",
    **options: Any,
) -> dict[str, Result]:
    """Find the features that are raised in each level of a group, against all the other samples.

    Parameters
    ----------
    data, samples, pair, covariates, min_values, moderate, trend, scale
        As in `fit`.
    group : str
        A column of the sample sheet. Samples with no label are left out, with a note.
    method, alternative, **options
        As in `discover`, but for their defaults.
    min_per_group : int
        The values that a feature needs in the level, and in the rest. Nothing is imputed.

    Returns
    -------
    dict
        A Result for each level, by its name.

    Notes
    -----
    The effect is the level's mean less the mean of all other observed values. The variance is
    pooled within all the levels (Cho et al., Section 4). alpha holds for each level by itself.
    """
    name, covariates = label(group), covariate_names(covariates)
    check_group(name, covariates)
    study = load_study(data, samples, [name, *covariates], pair, scale=scale)
    least = check_count("min_per_group", min_per_group)
    groups = np.array(labels(study.sheet[name]))
    levels = _levels(groups, name)
    membership = np.equal.outer(groups, levels) * 1.0
    counts = ~np.isnan(study.values) @ membership

    results = {}
    for at, level in enumerate(levels):
        rest = _REST if level != _REST else f"{_REST} of the samples"
        sheet = study.sheet.assign(**{name: np.where(groups == level, level, rest)})
        terms = group_terms(sheet, name, (level, rest), covariates)
        design = make_design(terms, None if pair is None else sheet[label(pair)])
        enough = np.minimum(counts[:, at], counts.sum(axis=1) - counts[:, at]) >= least
        fit = fit_design(
            study,
            design.pooled_within(membership),
            moderate=moderate,
            trend=trend,
            min_values=min_values,
            enough=enough,
        )
        results[level] = discover(fit, method, alternative=alternative, **options)
        report("Levels", at + 1, len(levels))
    return results


def _levels(groups: np.ndarray, name: str) -> list[str]:
    sizes = Counter(groups.tolist())
    if len(sizes) < 2:
        raise InputError(f"A screen needs two levels of {name!r}; there is only {listing(sizes)}.")
    if single := sorted(level for level, size in sizes.items() if size == 1):
        raise InputError(
            f"Only one sample has the level {listing(single)} of {name!r}, and a level needs at "
            "least two. Merge it with another, or clear its label to leave the sample out."
        )
    return sorted(sizes)


def long_table(results: Mapping[str, Result]) -> pd.DataFrame:
    """Stack the levels' tables, with the level in a first column."""
    parts = []
    for level, result in results.items():
        part = result.table.rename(columns={"level": "level_input"})
        part.insert(0, "level", level)
        parts.append(part)
    return pd.concat(parts)


def level_counts(results: Mapping[str, Result]) -> pd.DataFrame:
    """Count each level's tested features and discoveries, beside BH's."""
    rows = {}
    for level, result in results.items():
        bh = result.table["bh_adjusted"].to_numpy() <= result.details["alpha"]
        rows[level] = {
            "method": result.method,
            "tested": int(result.table["p_value"].notna().sum()),
            "discoveries": int(result.rejected.sum()),
            "BH": int(bh.sum()),
            "both": int((bh & result.rejected).sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("level")


def screen_notes(results: Mapping[str, Result]) -> list[tuple[str, str]]:
    """Return each guarantee and note once, with the levels that it is about unless that is all."""
    levels: dict[tuple[str, str], list[str]] = {}
    for level, result in results.items():
        for entry in [("Guarantee", result.guarantee), *(("Note", note) for note in result.notes)]:
            levels.setdefault(entry, []).append(level)
    each = f"alpha holds for each of the {counted(len(results), 'level')} by itself."
    return [
        (kind, text if len(about) == len(results) else f"({', '.join(about)}) {text}")
        for (kind, text), about in sorted(levels.items(), key=lambda item: item[0][0])
    ] + [("Note", each)]
