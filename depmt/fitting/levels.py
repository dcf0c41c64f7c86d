"""The fits of a screen: each level of a group against all the other samples."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.core.linear_dependence import TOLERANCE
from depmt.fitting.layout import Layout, covariates_of
from depmt.fitting.proteins import with_protein_effects
from depmt.fitting.weighting import weighted
from depmt.model.design.matrix import Design, design_of
from depmt.model.design.terms import Groups, group_terms
from depmt.model.fit import Fitted, fit_design
from depmt.model.study import Study
from depmt.options.declaration import settled
from depmt.options.fitting import ModelOptions
from depmt.preprocess.steps import on_log_scale
from depmt.quality import review

_REST = "the rest"


def levels_of(study: Study, group: str) -> list[str]:
    """Return the levels in the order of their fits. Each needs two samples."""
    sizes = Counter(labels(study.sheet[group]))
    if len(sizes) < 2:
        raise InputError(f"A screen needs two levels of {group!r}; there is only {listing(sizes)}.")
    if single := sorted(level for level, size in sizes.items() if size == 1):
        raise InputError(
            f"Only one sample has the level {listing(single)} of {group!r}, and a level needs at "
            "least two. Merge it with another, or clear its label to leave the sample out."
        )
    return sorted(sizes)


def fit_levels(
    study: Study, layout: Layout, min_per_group: int, options: Mapping[str, Any]
) -> Iterator[Fitted]:
    """Fit the levels in turn, with the variance pooled within all of them."""
    groups = np.array(labels(study.sheet[layout.group]))
    levels = levels_of(study, str(layout.group))
    membership = np.equal.outer(groups, levels) * 1.0
    plain = [_design(study, layout, Groups(str(layout.group), groups), level) for level in levels]
    study, first = weighted(study, plain[0], layout.variance)
    designs = [design.like(first) for design in plain]
    model = settled(ModelOptions, options)
    counts = ~np.isnan(study.values) @ membership
    for at, (design, notes) in enumerate(zip(designs, review(study, designs), strict=True)):
        own = on_log_scale(study, design) if at else study
        enough = np.minimum(counts[:, at], counts.sum(axis=1) - counts[:, at]) >= min_per_group
        fitted = fit_design(replace(own, notes=own.notes + notes), design, enough=enough, **model)
        yield with_protein_effects(fitted, plain[at], layout.variance)


def _design(study: Study, layout: Layout, groups: Groups, level: str) -> Design:
    """Take the rest as one group, so that a feature needs no value in some of its levels."""
    rest = _REST if level != _REST else f"{_REST} of the samples"
    sheet = study.sheet.assign(**{groups.name: np.where(groups.labels == level, level, rest)})
    terms = replace(
        group_terms(sheet, groups.name, (level, rest), covariates_of(study)), groups=groups
    )
    design = design_of(terms, sheet, layout.pair, layout.subject)
    shares = design.by_sample(design.columns[:, -1:], len(sheet))[:, 0] @ groups.membership
    if np.sum(shares > TOLERANCE) == 1:
        return design.pooled_within(groups.membership)

    # A covariate that runs across the levels has taken up their differences, and is extrapolated.
    # Another level then counts on the tested side, and a change in it would pass for this one's.
    other = next(one for one in groups.levels if one != level)
    full = group_terms(study.sheet, groups.name, (level, other), covariates_of(study))
    inside = groups.labels == level
    gap = full.matrix[inside].mean(axis=0) - full.matrix[~inside].mean(axis=0)
    weights = np.where(np.array(full.sources) == groups.name, gap, 0)
    note = (
        "The other terms go with the levels so closely that each level has its own mean in the "
        "model. A feature then needs values in every level."
    )
    terms = replace(terms, matrix=full.matrix, contrast=weights, sources=full.sources)
    terms = replace(terms, notes=(*terms.notes, note))
    return design_of(terms, study.sheet, layout.pair, layout.subject)
