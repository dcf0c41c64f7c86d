"""An F-test with subjects, from the tests of orthogonal contrasts (as in Fai and Cornelius 1996).

Each contrast is adjusted for those before it, so their squared t-statistics add up. Each takes its
variance from the subjects themselves, as a single contrast does. The F has the least of their df.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from depmt.core.arrays import spread
from depmt.core.errors import InputError
from depmt.core.types import TESTED, Floats
from depmt.model.design.matrix import Design
from depmt.model.fit import Fitted, fit_design, observed_values
from depmt.model.study import Study
from depmt.model.subjects.consensus import tiles, with_correlation
from depmt.model.subjects.design import precision_of
from depmt.model.term.design import ordered_basis
from depmt.model.term.model import TermModel


def fit_term_on_subjects(
    study: Study, design: Design, options: dict[str, Any]
) -> tuple[Fitted, Floats, Floats]:
    """Return the fit, its features' coefficients on the term's columns, and limma's F for all."""
    subjects, values = design.subjects, observed_values(study)
    assert subjects is not None
    assert design.term is not None
    if subjects.by_feature is None:
        subjects = with_correlation(subjects, values, study.weights, design.columns)
    width, design = design.term.width, replace(design, subjects=subjects)
    nuisance, ordered = design.columns[:, :-width], _by_stratum(design, width)
    fits = []
    for at in range(width):
        columns = np.hstack([nuisance, np.delete(ordered, at, axis=1), ordered[:, [at]]])
        one = replace(design, columns=columns, pooled=width - 1 - at, term=None)
        fits.append(fit_design(study, one, **options))
    status = fits[0].table["status"]
    for fit in fits[1:]:
        status = status.where(status != TESTED, fit.table["status"].to_numpy())
    if not (tested := (status == TESTED).to_numpy()).any():
        raise InputError("No feature has the values for the whole term. Test a part of it.")
    parts = tuple(
        replace(fit.model.subset(tested[fit.model.tested]), tested=tested) for fit in fits
    )
    first, df = parts[0], np.min([part.moderated.df for part in parts], axis=0)
    model = TermModel.of(
        first,
        coefficient=np.sqrt(np.mean([part.t**2 for part in parts], axis=0)) * first.standard_error,
        moderated=replace(first.moderated, df=df),
        coefficients=first.coefficient[:, None],
        rank=np.full(len(df), float(width)),
        parts=parts,
    )
    note = (
        f"Samples of one {subjects.name!r} have a consensus correlation of "
        f"{subjects.correlation:.3f}, and f is limma's with it. One correlation understates some "
        "features' variance, so df and p_value come from how each one varies among the subjects."
    )
    limmas = np.mean([fit.table["t"].to_numpy()[tested] ** 2 for fit in fits], axis=0)
    fitted = replace(
        fits[0],
        table=status.to_frame(),
        notes=(*fits[0].notes[:-1], note),  # the last was of the first contrast alone
        model=model,
        effect_scale=1.0,
        design=design,
        consensus=None,
    )
    weights = None if study.weights is None else study.weights[tested]
    return fitted, _coefficients(values[tested], weights, design, width), spread(limmas, tested)


def _by_stratum(design: Design, width: int) -> Floats:
    """Return a basis of the term: first what lies mostly between the subjects, then within them."""
    assert design.subjects is not None
    tested, codes = design.columns[:, -width:], design.subjects.codes
    sums = np.equal.outer(np.arange(codes.max() + 1), codes) @ tested
    shares, vectors = np.linalg.eigh(sums.T @ (sums / np.bincount(codes)[:, None]))
    strata = vectors[:, shares > 0.5], vectors[:, shares <= 0.5]
    return tested @ np.hstack([ordered_basis(one @ one.T, np.ones(width)) for one in strata])


def _coefficients(values: Floats, weights: Floats | None, design: Design, width: int) -> Floats:
    """Return the generalised least-squares estimates on the last columns."""
    assert design.subjects is not None
    found = np.empty((len(values), width))
    for rows, tile, root in tiles(values, weights, design.columns.shape[1]):
        duals = precision_of(design.subjects, root).orthonormal(design.columns)[1][-width:] * root
        upper = np.einsum("knm,nj->mkj", duals, design.columns[:, -width:])
        right = np.einsum("knm,nm->mk", duals, tile)
        found[rows] = (np.linalg.pinv(upper) @ right[:, :, None])[:, :, 0]
    return found
