"""The methods `mrd-gbs` and `mrd-csx`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from depmt.core.errors import InputError
from depmt.core.tails import evidence, z_p_value
from depmt.core.types import Floats
from depmt.correlation.block import BlockCorrelation
from depmt.inference.adjusted import Adjusted
from depmt.inference.calibration import learnt_guarantee, too_small
from depmt.methods import guard
from depmt.methods.learnt import learn_blocks, learn_factors
from depmt.methods.marginal import fallback_bh
from depmt.methods.request import TAKEN_AS_KNOWN, Request, refuse_k, weight_column
from depmt.procedures.adjustment import step_down_q_values
from depmt.procedures.mrd import NOT_FOR_FDR, decide_mrd, stage_levels
from depmt.procedures.step_down import stages
from depmt.procedures.weighting import weighted_adjust, weighted_p
from depmt.results.decision import Decision


def decide_named_mrd(constants: str, request: Request, k: object = None) -> Decision:
    """Run MRD whatever the guard says, and pass its objection on as a note."""
    if request.known:
        return mrd_on_known(request, constants, k)
    return step_down(learnt_residuals(request, k), request, constants)


def step_down(adjusted: Adjusted, request: Request, constants: str = "gbs") -> Decision:
    """Step down with MRD's constants."""
    z = adjusted.z
    order, weights = np.argsort(-evidence(z, request.alternative), kind="stable"), None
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
        guarantee=learnt_guarantee(request.fit.model) if constants == "gbs" else NOT_FOR_FDR,
        statistic=z,
        q_value=q_value,
        rejected=rejected,
        columns={
            "stage": stages(order[: rejected.sum()], len(z)),
            "adjusted_effect": adjusted.shift * request.fit.effect_scale,
            **weight_column(weights),
        },
        notes=adjusted.notes,
        details=adjusted.details,
        correction=adjusted.correction,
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


def learnt_residuals(request: Request, k: object) -> Adjusted:
    """Return the residuals under blocks or factors, with any objection of the guard as a note."""
    objection, bh = too_small(request.fit.model), fallback_bh(request)
    notes: tuple[str, ...] = ()
    if isinstance(request.correlation, BlockCorrelation):
        adjusted = learn_blocks(request, k)
        objection = objection or guard.outdone_in_blocks(step_down(adjusted, request), bh)
    else:
        run, notes = learn_factors(request, k)
        adjusted = replace(run.adjusted, details=run.adjusted.details | guard.diagnostics(run))
        objection = (
            objection
            or guard.too_weak(run)
            or guard.aligned(run)
            or guard.outdone(run, step_down(adjusted, request), bh)
        )
    if objection:
        notes += (f"The guard of method auto would use BH here, because {objection}.",)
    return replace(adjusted, notes=notes + adjusted.notes)
