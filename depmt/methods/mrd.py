"""The methods `mrd-gbs` and `mrd-csx`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from depmt.core.errors import InputError
from depmt.core.sorting import stable_order
from depmt.core.tails import evidence, z_p_value
from depmt.core.types import Floats
from depmt.correlation.block import BlockCorrelation
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import estimated_guarantee, too_small
from depmt.methods.estimated import block_analysis, checked, factor_analysis
from depmt.methods.request import TAKEN_AS_KNOWN, Request, refuse_k, weight_column
from depmt.model.estimates import errors_in_interval
from depmt.procedures.adjustment import step_down_q_values
from depmt.procedures.mrd import NOT_FOR_FDR, decide_mrd, stage_levels
from depmt.procedures.step_down import stages
from depmt.procedures.weighting import weighted_adjust, weighted_p
from depmt.results.decision import OF_ADJUSTED_EFFECT, Decision

_CONFOUNDED = (
    "The contrast goes with the factors that the features share, as a real effect on many features "
    "or a confounded batch does. Adjusting for them can remove real changes and invent others: "
    "prefer method auto or deconfounded."
)


def decide_named_mrd(constants: str, request: Request, k: object = None) -> Decision:
    """Run MRD, whether or not its list is the longer one."""
    if request.known:
        return mrd_on_known(request, constants, k)
    return on_estimated(request, partial(step_down, request=request, constants=constants), k)


def step_down(adjusted: Adjusted, request: Request, constants: str = "gbs") -> Decision:
    """Step down with MRD's constants."""
    z = adjusted.z
    order, weights = stable_order(-evidence(z, request.alternative)), None
    if request.weighting is None:
        levels = stage_levels(constants, len(z), request.alternative)[1]
        q_value: Floats = np.empty(len(z))
        q_value[order] = step_down_q_values(levels(z[order], np.arange(1, len(z) + 1)))
    else:
        p = z_p_value(z, request.alternative)
        weights = request.weights_for(p)
        order = order[np.argsort(weighted_p(p, weights)[order], kind="stable")]
        q_value = weighted_adjust(p, weights, "gbs")
    rejected = q_value <= request.alpha
    return Decision(
        method=f"mrd-{constants}",
        guarantee=estimated_guarantee(request.fit.model) if constants == "gbs" else NOT_FOR_FDR,
        statistic=z,
        q_value=q_value,
        rejected=rejected,
        columns={
            "stage": stages(order[: rejected.sum()], len(z)),
            "adjusted_effect": adjusted.shift * request.fit.effect_scale,
            **weight_column(weights),
            **_precision_columns(adjusted, request),
        },
        notes=adjusted.notes,
        details=adjusted.details,
        correction=adjusted.correction,
    )


def _precision_columns(adjusted: Adjusted, request: Request) -> dict[str, Floats]:
    """Return the adjusted effect's standard error, interval and p-value."""
    if request.brief:
        return {}
    p_value = z_p_value(adjusted.z, request.alternative)
    if (found := adjusted.estimates) is None:
        return {"adjusted_p_value": p_value}
    effect, error = (one * request.fit.effect_scale for one in (found.shift, found.error))
    half = error * errors_in_interval(found.df.round(2))
    return dict(
        zip(OF_ADJUSTED_EFFECT, (error, effect - half, effect + half, p_value), strict=True)
    )


def mrd_on_known(request: Request, constants: str, k: object) -> Decision:
    procedure = partial(
        decide_mrd, alpha=request.alpha, alternative=request.alternative, constants=constants
    )
    return on_known(request, procedure, k)


def on_known(request: Request, procedure: Callable[..., Decision], k: object) -> Decision:
    """Run a paper's procedure on the normal scores of the t-statistics."""
    refuse_k(k)
    if request.weighting is not None:
        raise InputError(
            "MRD on a known correlation takes no weights, as each rejection changes the other "
            "statistics. Methods dbh and dab-pfa take both."
        )
    model = request.fit.model
    decision = procedure(model.z, request.correlation)
    explained = (model.z - decision.columns["adjusted_effect"]) * model.standard_error
    effect = (model.coefficient - explained) * request.fit.effect_scale
    decision = replace(decision, columns=decision.columns | {"adjusted_effect": effect})
    return decision.explained(TAKEN_AS_KNOWN)


def on_estimated(
    request: Request, procedure: Callable[[Adjusted], Decision], k: object
) -> Decision:
    """Run a procedure on the calibrated residuals under estimated blocks or factors."""
    if isinstance(request.correlation, BlockCorrelation):
        blocks = block_analysis(request, k)
        decision = checked(procedure(blocks.adjusted), blocks)
    else:
        run, notes = factor_analysis(request, k)
        notes += (_CONFOUNDED,) * run.confounded
        decision = checked(procedure(run.adjusted).explained(notes=notes), run)
    if objection := too_small(request.fit.model):
        return decision.explained(notes=(f"The error rate is in doubt, because {objection}.",))
    return decision
