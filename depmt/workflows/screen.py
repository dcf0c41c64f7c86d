"""`screen`: each level of a group against the rest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_count
from depmt.core.errors import InputError, listing
from depmt.core.labels import label, labels
from depmt.core.progress import report
from depmt.fitting.fit import Data, Samples
from depmt.fitting.layout import Layout, check_group
from depmt.fitting.proteins import Proteins, with_protein_effects
from depmt.io.reading import READING_OPTIONS
from depmt.model.design import Design, design_of
from depmt.model.fit import fit_design, published
from depmt.model.provenance import recorded
from depmt.model.samples import review
from depmt.model.scaling import Scaling
from depmt.model.study import Study
from depmt.model.terms import Groups, group_terms
from depmt.model.weighting import weighted
from depmt.results.result import Result
from depmt.workflows.discover import discover

_REST = "the rest"
_TOP_FEATURES = 10


@recorded
def screen(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str,
    method: str = "dab-pfa",
    alternative: str = "greater",
    pair: str | None = None,
    subject: str | None = None,
    covariates: str | Sequence[str] = (),
    min_values: int = 0,
    min_per_group: int = 2,
    moderate: bool = True,
    trend: bool = False,
    variance: str = "equal",
    min_effect: float = 0,
    scale: str = "auto",
    normalize: str | None = None,
    offset: float | None = None,
    zeros: str = "auto",
    median_center: bool = False,
    proteins: Data | None = None,
    protein_column: str | None = None,
    protein_scale: str = "auto",
    **options: Any,
) -> dict[str, Result]:
    """Find the features that are raised in each level of a group, against all the other samples.

    Parameters
    ----------
    data, samples, pair, subject, covariates, min_values, moderate, trend, variance, min_effect
        As in `fit`.
    scale, normalize, offset, zeros, median_center, proteins, protein_column, protein_scale
        As in `fit`.
    group : str
        A column of the sample sheet. Samples with no label are left out, with a note.
    method, alternative, **options
        As in `discover`, but for their defaults; and the options of `read`.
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
    scaling = Scaling.of(scale, normalize, offset, zeros, median_center)
    layout = Layout.of(group, pair, subject, covariates, None, variance)
    name = label(group)
    check_group(name, layout.covariates)
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
    adjusting = Proteins.of(proteins, protein_column, protein_scale)
    study = adjusting.on_scale(layout.load(data, samples, reading, []), scaling, reading)
    least = check_count("min_per_group", min_per_group)
    groups = np.array(labels(study.sheet[name]))
    levels = _levels(groups, name)
    membership = np.equal.outer(groups, levels) * 1.0

    designs = [
        _against_the_rest(study, layout, groups, level).pooled_within(membership)
        for level in levels
    ]
    study, first = weighted(study, designs[0], layout.variance)
    plain, designs = designs, [design.like(first) for design in designs]

    results = {}
    for at, (level, design, notes) in enumerate(
        zip(levels, designs, review(study, designs), strict=True)
    ):
        own = study.on_log_scale(design) if at else study
        counts = ~np.isnan(study.values) @ membership
        enough = np.minimum(counts[:, at], counts.sum(axis=1) - counts[:, at]) >= least
        fit = fit_design(
            replace(own, notes=own.notes + notes),
            design,
            moderate=moderate,
            trend=trend,
            min_values=min_values,
            min_effect=min_effect,
            enough=enough,
        )
        fit = with_protein_effects(fit, plain[at], layout.variance)
        result = discover(published(fit), method, alternative=alternative, **options)
        shown = {
            "group": name,
            "sample_levels": groups.tolist(),
            "top_values": _top_values(result, own),
        }
        results[level] = replace(result, details=result.details | shown)
        report("Levels", at + 1, len(levels))
    return results


def _against_the_rest(study: Study, layout: Layout, groups: np.ndarray, level: str) -> Design:
    name, rest = str(layout.group), _REST if level != _REST else f"{_REST} of the samples"
    sheet = study.sheet.assign(**{name: np.where(groups == level, level, rest)})
    terms = group_terms(sheet, name, (level, rest), layout.covariates)
    return design_of(
        replace(terms, groups=Groups(name, groups)), sheet, layout.pair, layout.subject
    )


def _top_values(result: Result, study: Study) -> pd.DataFrame:
    """Return the values of the strongest discoveries, for the heatmap."""
    found = np.flatnonzero(result.rejected)
    top = found[
        np.argsort(result.table["p_value"].to_numpy()[found], kind="stable")[:_TOP_FEATURES]
    ]
    return pd.DataFrame(study.values[top], result.table.index[top], study.sheet.index)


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
