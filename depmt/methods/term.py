"""The methods for an F-test. `auto` has the two lists that it has for a contrast."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from depmt.core.errors import InputError, listing
from depmt.correlation.principal import asked_factor_count
from depmt.inference.calibration import too_small
from depmt.inference.factors.term import TermAnalysis
from depmt.methods import external
from depmt.methods.auto import between_lists, fallen_back
from depmt.methods.estimated import checked
from depmt.methods.longer_list import marginal_list
from depmt.methods.marginal import decide_marginal
from depmt.methods.mrd import step_down
from depmt.methods.request import Request
from depmt.methods.table import METHODS, Method
from depmt.model.term.fit import no_direction
from depmt.model.term.model import TermModel
from depmt.results.decision import Decision


def method_for_term(name: str, options: Mapping[str, object]) -> Method:
    """Return a method's form for F-tests, and refuse the options that have none."""
    if (alternative := options.get("alternative", "two-sided")) != "two-sided":
        raise no_direction(f"The alternative {alternative!r}")
    for option in ("blocks", "correlation", "reference"):
        if options.get(option) is not None:
            raise no_direction(f"The option {option}, which models one contrast's z-scores,")
    if name not in _FOR_TERMS:
        able = listing(_FOR_TERMS)
        raise InputError(f"{no_direction(f'Method {name}')} The methods for a term are {able}.")
    return replace(METHODS[name], decide=_FOR_TERMS[name])


def _auto(request: Request, k: object = None) -> Decision:
    if objection := external.objection(request.fit) or too_small(request.fit.model):
        decision = fallen_back(_on_p_values("bh", request), objection)
    else:
        run = _analysis(request, k)
        marginal = marginal_list(request, "bh", run.marginal.scores, None)
        if not run.marginal.scores.details:
            marginal = replace(marginal, statistic=_f(request))
        decision = between_lists(request, run, marginal)
    empty = dict.fromkeys(
        ("stage", "adjusted_effect", "adjusted_p_value"), np.nan * request.p_value
    )
    return replace(decision, columns=empty | decision.columns)


def _adjusted(request: Request, k: object = None) -> Decision:
    if objection := external.objection(request.fit) or too_small(request.fit.model):
        raise InputError(f"Method mrd-gbs cannot run on this F-test, because {objection}.")
    run = _analysis(request, k)
    return checked(step_down(run.adjusted, request), run)


def _analysis(request: Request, k: object) -> TermAnalysis:
    count = asked_factor_count(k, request.fit.model)
    return TermAnalysis(request.variances, count, request.seed)


def _on_p_values(name: str, request: Request) -> Decision:
    decision = decide_marginal(name, request)
    guarantee = decision.guarantee.replace("t-tests", "F-tests")
    return replace(decision, statistic=_f(request), guarantee=guarantee)


def _f(request: Request) -> np.ndarray:
    """Return the statistics behind the p-values: with subjects they are not the table's."""
    model = request.fit.model
    assert isinstance(model, TermModel)
    return model.f if model.given_p is None else request.fit.table["f"].to_numpy()[model.tested]


_FOR_TERMS = {"auto": _auto, "mrd-gbs": _adjusted} | {
    name: partial(_on_p_values, name) for name in ("bh", "by", "storey", "gbs")
}
