"""From a design with a term to a fit with an F-test and an effect for each coefficient."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.errors import InputError, counted
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Flags, Floats
from depmt.model.design.matrix import Design, TermColumns
from depmt.model.fit import Fitted, fit_design, observed_values
from depmt.model.regression import regress
from depmt.model.study import Study
from depmt.model.term.model import CHI_SQUARE_DF, TermModel, roots
from depmt.model.term.subjects import fit_term_on_subjects


def no_direction(what: str) -> InputError:
    """Return the error for an option or a function that needs a signed effect."""
    return InputError(
        f"{what} needs a direction, and an F-test has none: it asks whether anything differs, "
        "whichever way. Test one contrast instead of the term, or several with compare."
    )


def fit_any(study: Study, design: Design, **options: Any) -> Fitted:
    """Fit a contrast as `fit_design` does, or a term."""
    if design.term is None:
        return fit_design(study, design, **options)
    if options.get("min_effect"):
        raise no_direction("min_effect")
    limmas = None
    if design.subjects is None:
        fitted = _turned(fit_design(study, design, **options))
        assert isinstance(fitted.model, TermModel)
        coefficients = fitted.model.coefficients * np.reshape(fitted.effect_scale, (-1, 1))
    else:
        fitted, coefficients, limmas = fit_term_on_subjects(study, design, options)
    model, term = fitted.model, _term_of(fitted)
    assert isinstance(model, TermModel)
    effects, size = coefficients @ term.estimators, ranges(fitted, coefficients)
    if (short := model.rank < term.width).any():
        effects[short] = np.where(_estimable(model, term, short), effects[short], np.nan)
        note = (
            f"{counted(int(short.sum()), 'feature lacks', 'features lack')} the values for part of "
            "the term, as when a group is wholly missing. The rest is tested: see term_df."
        )
        fitted = replace(fitted, notes=(*fitted.notes, note))
    more = {f"effect_{name}": one for name, one in zip(term.names, effects.T, strict=True)}
    columns = {"effect": size, **_tests(model), "term_df": model.rank, **more}
    table = pd.DataFrame(
        {k: spread(one, model.tested) for k, one in columns.items()}, fitted.table.index
    )
    table.insert(list(table).index("term_df"), "status", fitted.table["status"].to_numpy())
    return replace(fitted, table=table if limmas is None else table.assign(f=limmas))


def with_tests(fit: Fitted, model: TermModel) -> Fitted:
    """Return a fit of a term with other variances."""
    columns = {name: spread(one, model.tested) for name, one in _tests(model).items()}
    table = fit.table.assign(**columns)
    return replace(fit, table=table, model=model, prior_df=model.moderated.prior_df)


def _tests(model: TermModel) -> dict[str, Floats]:
    df = np.where(model.moderated.df > CHI_SQUARE_DF, np.inf, model.moderated.df)
    return {"f": model.f, "df": df, "p_value": model.p_value}


def _term_of(fit: Fitted) -> TermColumns:
    assert fit.design is not None
    assert fit.design.term is not None
    return fit.design.term


def _turned(fit: Fitted) -> Fitted:
    """Give the term a basis that the data alone fix, so that its coding changes no later step."""
    model, term = fit.model, _term_of(fit)
    assert isinstance(model, TermModel)
    assert fit.design is not None
    tested = model.tested_columns
    turn = np.linalg.eigh(tested.T * model.sample_squares @ tested)[1]
    columns = np.hstack([model.nuisance, tested @ turn])
    term = replace(term, estimators=turn.T @ term.estimators)
    return replace(
        fit,
        model=replace(model, columns=columns, coefficients=model.coefficients @ turn),
        design=replace(fit.design, columns=columns, term=term),
    )


def ranges(fit: Fitted, coefficients: Floats) -> Floats:
    """Return the largest difference that the term makes between two observed samples."""
    assert fit.study is not None
    term, observed = _term_of(fit), ~np.isnan(observed_values(fit.study))[fit.model.tested]
    effects = coefficients @ term.estimators
    if observed.all():
        return np.asarray(np.ptp(np.unique(term.fitted.round(12), axis=0) @ effects.T, axis=0))

    def spans(rows: slice) -> Floats:
        values = np.where(observed[rows], effects[rows] @ term.fitted.T, np.nan)
        return np.asarray(np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1))

    return stacked_by_rows(spans, observed.shape)


def _estimable(model: TermModel, term: TermColumns, rows: Flags) -> Flags:
    """Flag the effects that the observed samples of some incomplete features determine."""
    found = regress(
        model.residuals[rows], model.observed[rows], model.nuisance, model.tested_columns
    )
    spanning = roots(found) * found.used[:, None, :]
    unit = term.estimators / np.linalg.norm(term.estimators, axis=0)
    left = unit - spanning @ np.linalg.pinv(spanning, 1e-8) @ unit
    return np.asarray(np.linalg.norm(left, axis=1) < 1e-6)
