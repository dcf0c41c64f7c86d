"""The methods `dab-pfa` and `pfa`, which estimate how many rejections are false."""

from dataclasses import replace
from typing import Any

from depmt.core.checks import check_choice
from depmt.core.tails import z_p_value
from depmt.correlation.factor import EstimatedFactors
from depmt.correlation.principal import ESTIMATORS, asked_factor_count, factor_loadings
from depmt.inference.calibration import estimated_guarantee, too_small
from depmt.methods.estimated import calibrated_marginal
from depmt.methods.request import TAKEN_AS_KNOWN, Request, weight_column
from depmt.procedures import pfa
from depmt.results.decision import Decision


def decide_dab_pfa(
    request: Request, lam: object = 0.1, tau: object = 0.5, eps: object = 0.01, **options: Any
) -> Decision:
    """Run DAB-PFA, with the options of `decide_pfa` too."""
    discarding = pfa.Discarding.checked(request.alternative, lam, tau, eps)
    return decide_pfa(request, discarding=discarding, **options)


def decide_pfa(
    request: Request,
    k: object = None,
    estimator: object = "s-poet",
    factor_fit: object = "active",
    discarding: pfa.Discarding | None = None,
) -> Decision:
    """Run PFA on the normal scores of the t-statistics, each at its own degrees of freedom.

    Estimated factors are used without POET's remainder, which hardly moves the leading eigenvectors
    and would cost time quadratic in the number of features.
    """
    model, given = request.fit.model, request.correlation
    name = check_choice("estimator", estimator, ESTIMATORS)
    if isinstance(given, EstimatedFactors) and k is None:
        loadings = given.loadings
    elif given is not None and not isinstance(given, EstimatedFactors):
        loadings = pfa.principal_loadings(given, k)
    else:
        count = asked_factor_count(k, model)
        loadings = factor_loadings(model, 0 if too_small(model) and k is None else count, name)[0]
    marginal = calibrated_marginal(request)
    weights = request.weights_for(z_p_value(marginal.z, request.alternative))
    decision = pfa.decide_pfa(
        marginal.z,
        loadings,
        request.alpha,
        request.alternative,
        factor_fit,
        discarding,
        weights=weights,
    )
    columns = decision.columns | weight_column(weights)
    decision = replace(decision, columns=columns, details=marginal.details | decision.details)
    if request.known:
        return decision.explained(TAKEN_AS_KNOWN, marginal.notes)
    notes = marginal.notes
    if objection := too_small(model):
        notes += (f"The error rate is in doubt, because {objection}.",)
    return replace(decision, guarantee=estimated_guarantee(model)).explained(notes=notes)
