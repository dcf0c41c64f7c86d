"""`discover` and `analyze`: from a Fit, or from the data, to a Result."""

import os
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha, check_choice, check_count
from depmt.core.errors import InputError, cautions, listing, unknown, warn
from depmt.core.progress import step
from depmt.core.tails import check_alternative
from depmt.correlation.base import Correlation
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.given import correlation_of_tested
from depmt.correlation.principal import variance_shares
from depmt.fitting import fit as fitting
from depmt.fitting.loading import files_among
from depmt.fitting.provenance import recorded
from depmt.inference.blocks.theta import BLOCK_OPTIONS, block_model, describe
from depmt.inference.calibration import too_small
from depmt.inference.weights import Weighting, default_weighting, weighting_of
from depmt.io.r.objects import from_r
from depmt.io.reading import READING_OPTIONS, read
from depmt.methods import foreign
from depmt.methods.reference import decide_with_reference
from depmt.methods.request import Request
from depmt.methods.table import METHODS, Method
from depmt.model.fit import Fit, Fitted, check_fit, check_residuals
from depmt.model.shrinkage import shrinkage
from depmt.procedures.adjustment import adjust
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result
from depmt.workflows.enrich import with_sets
from depmt.workflows.evidence import with_evidence
from depmt.workflows.given_reference import matched_reference
from depmt.workflows.modules import in_modules
from depmt.workflows.presence import presence_of


@recorded
@step("Testing")
def discover(
    fit: Fit,
    method: str = "auto",
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    blocks: object = None,
    correlation: Correlation | ArrayLike | os.PathLike[str] | None = None,
    reference: object = None,
    weights: object = None,
    sets: object = None,
    question: str | None = None,
    min_set_size: int | None = None,
    match_by: str | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Find the features that changed, at a false discovery rate of alpha.

    Parameters
    ----------
    fit : Fit
    method : str
        "mrd-gbs" learns the correlation from the fit's residuals and uses it. "auto" does the
        same, but uses BH where that is safer or finds more, and says why. "deconfounded" finds the
        changes beyond what hidden factors explain, even if they go with the groups. "bh", "by",
        "storey" and "gbs" adjust the fit's p-values. The manual lists the others.
    alpha : float
    alternative : {"two-sided", "greater", "less"}
        "greater" looks for positive effects only. The table's p-values follow it.
    blocks : optional
        Use a block model instead of factors. It takes what `estimate_theta` takes.
    correlation : BlockCorrelation, FactorCorrelation, square array or path, optional
        The correlation of all input features, if it is known from outside these samples. A
        result of `estimate_theta` or `estimate_factors` is never taken as known.
    reference : Reference, path or table, optional
        Other samples of the same tissue, whose factors and variances are borrowed: the result of
        `learn_reference`, its file, or a table to learn it from.
    weights : "auto", "none", an annotation column, or a number for each feature, optional
        Spend alpha where tests have power. "auto" learns how from the number of values, or if that
        hardly varies, from the mean; a column is learnt from likewise. Numbers are used as they
        are, and must not come from these p-values. By default there are none, except that method
        "auto" learns them from the number of values where that varies much.
    sets, question, min_set_size, match_by : optional
        Also test sets of features, as `enrich` does. Their table is `details["sets"]`.
    seed : int
        For the calibration. The same input and seed give the same result.
    **options
        `k`: the number of factors, for a method that learns them. With `blocks`: `form`, `norm`,
        `per_block` and `q` as in `estimate_theta`, or a known `theta`. And the method's own, such
        as `p`, `v` and `delta` for "bsd", or `controls` for "deconfounded": the ids of features
        known not to change, a file of them, or a flag for each feature.

    Returns
    -------
    Result

    Notes
    -----
    No theorem covers a learnt correlation. Its error rate is checked by spike-in tests on real
    data, and `Result.guarantee` says what applies to each run.
    """
    name, request, decision, notes, inputs = decided(
        check_fit(fit),
        method,
        alpha=alpha,
        alternative=alternative,
        blocks=blocks,
        correlation=correlation,
        reference=reference,
        weights=weights,
        seed=seed,
        options=options,
    )
    fitted, model, p_value = request.fit, request.fit.model, request.p_value
    alpha, alternative, seed = request.alpha, request.alternative, request.seed
    given, weighting = request.correlation, request.weighting
    decision = _with_cautions(decision, METHODS[name], request)
    if weighting is not None and "weight" in decision.columns:
        notes += weighting.notes(decision.columns["weight"])
        if np.ptp(decision.columns["weight"]):
            decision = decision.explained(details={"weights": weighting.source})
    if isinstance(given, BlockCorrelation):
        described, about = describe(given)
        notes += described
        columns = decision.columns | {"block": given.blocks}
        decision = replace(decision, columns=columns).explained(details=about)
    if "factors" in decision.details and len(model.columns):
        shares = fitted.remembered("scree", lambda: variance_shares(model))
        decision = decision.explained(details={"variance_shares": shares})
    marginal = fitted.table.assign(
        p_value=spread(p_value, model.tested), bh_adjusted=spread(adjust(p_value), model.tested)
    )
    details = {
        "contrast": fitted.contrast,
        "requested_method": name,
        "reason": "as requested.",
        "alpha": alpha,
        "alternative": alternative,
        "seed": seed,
        "options": options,
        "fit_options": fitted.options,
        "prior_df": fitted.prior_df,
    }
    presence = presence_of(fitted, alpha, alternative)
    grouped = in_modules(request, decision.rejected, name == "auto", False)
    shrunken = fitted.table["effect"].to_numpy() * spread(shrinkage(model), model.tested)
    result = assemble(
        marginal,
        decision,
        details | presence.details | grouped.details,
        fitted.annotations,
        notes + presence.notes + fitted.notes,
        inputs,
        fitted.columns.assign(**presence.columns, shrunken_effect=shrunken, **grouped.columns),
    )
    asked = {"question": question, "min_set_size": min_set_size, "match_by": match_by}
    return with_sets(with_evidence(result, request.variances, decision), fitted, sets, **asked)


class Decided(NamedTuple):
    """A method's name, what it was asked and what it decided; and further notes and files."""

    name: str
    request: Request
    decision: Decision
    notes: tuple[str, ...]
    inputs: tuple[str, ...]


def decided(
    fitted: Fitted,
    method: str,
    *,
    alpha: float,
    alternative: str,
    blocks: object = None,
    correlation: Any = None,
    reference: object = None,
    weights: object = None,
    seed: int,
    options: dict[str, Any],
    brief: bool = False,
) -> Decided:
    """Check the options of `discover`, and run its method. An audit needs no more than this."""
    model = fitted.model
    name = check_choice("method", method.lower() if isinstance(method, str) else method, METHODS)
    chosen = METHODS[name]
    for option in options:
        if option in BLOCK_OPTIONS and blocks is None:
            raise InputError(f"The option {option} describes a block model: give blocks too.")
        if option not in chosen.options + BLOCK_OPTIONS:
            shared = [
                key for key in signature(discover).parameters if key not in ("fit", "options")
            ]
            raise unknown(f"option of method {name!r}", option, [*shared, *chosen.options])
    if np.any(fitted.min_effect) and not (
        chosen.takes_min_effect and blocks is correlation is None
    ):
        able = [key for key, one in METHODS.items() if one.takes_min_effect]
        raise InputError(
            f"min_effect goes with the methods {listing(able)}, without blocks or a correlation. "
            "Choose one of those, or test against zero."
        )
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    seed = check_count("seed", seed)
    own = {key: value for key, value in options.items() if key not in BLOCK_OPTIONS}
    notes: tuple[str, ...] = ()
    if blocks is not None:
        if correlation is not None:
            raise InputError("Give blocks or a correlation, not both. Blocks can take a theta.")
        correlation, notes = block_model(
            fitted, blocks, **{key: value for key, value in options.items() if key not in own}
        )
    given, inputs = None, fitted.inputs + files_among(blocks, correlation, own.get("controls"))
    if isinstance(correlation, str | os.PathLike):
        correlation = read(correlation).values
    if correlation is not None:
        given = correlation_of_tested(from_r(correlation), fitted.table.index, model.tested)
        if not chosen.uses_correlation:
            notes += (f"Method {name} does not use the correlation given.",)

    if chosen.uses_correlation and (name != "auto" if given is None else given.estimated):
        check_residuals(fitted, f"Method {name}")

    p_value = fitted.p_values(alternative)
    weighting = _weighting(fitted, name, weights, given)
    request = Request(fitted, p_value, alpha, alternative, given, seed, weighting, brief)
    decide = partial(chosen.decide, request, **own)
    if reference is not None:
        matched = matched_reference(fitted, reference)
        decide = partial(decide_with_reference, name, request, matched, decide, **own)
        inputs += matched.inputs
    return Decided(name, request, decide(), notes, inputs)


def _weighting(
    fitted: Fitted, name: str, weights: object, given: Correlation | None
) -> Weighting | None:
    if weights is None:
        unasked = name == "auto" and given is None and not too_small(fitted.model)
        return default_weighting(fitted) if unasked and not foreign.objection(fitted) else None
    weighting = weighting_of(fitted, weights)
    if weighting is not None and not METHODS[name].takes_weights:
        able = [key for key, one in METHODS.items() if one.takes_weights]
        raise InputError(f"weights go with the methods {listing(able, len(able))}, not {name}.")
    return weighting


def _with_cautions(decision: Decision, method: Method, request: Request) -> Decision:
    """Add what the fit's own statistics may get wrong, and warn where that is grave."""
    if method.uses_correlation:
        decision = foreign.qualified(decision, request)
    if foreign.objection(request.fit):
        return decision
    notes = request.variances.notes(method.allows_unequal and not request.known)
    for message in cautions(notes):
        warn(message)
    details = request.variances.details if method.allows_unequal else {}
    return replace(decision, notes=decision.notes + notes, details=decision.details | details)


@recorded
def analyze(data: fitting.Data, samples: fitting.Samples | None = None, **options: Any) -> Result:
    """Run `fit` and then `discover`; each takes the options that are its own."""
    own = [*signature(fitting.fit).parameters, *READING_OPTIONS]
    for_fit = {name: options.pop(name) for name in own if name in options}
    return discover(fitting.fit(data, samples, **for_fit), **options)
