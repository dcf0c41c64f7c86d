"""The method `auto`: the longer of a marginal list and one that is adjusted for correlation."""

from dataclasses import replace

import numpy as np

from depmt.core.errors import counted
from depmt.correlation.block import BlockCorrelation
from depmt.inference.calibration import too_small
from depmt.inference.factors.analysis import FactorAnalysis
from depmt.inference.factors.term import TermAnalysis
from depmt.inference.marginal import MarginalTests
from depmt.methods import external
from depmt.methods.deconfounded import with_sensitivity_analysis
from depmt.methods.estimated import block_analysis, factor_analysis
from depmt.methods.longer_list import longer_list, own_marginal_list
from depmt.methods.marginal import WELCH_BH, decide_marginal, fallback_bh
from depmt.methods.mrd import mrd_on_known, step_down
from depmt.methods.request import Request
from depmt.results.decision import OF_ADJUSTED_EFFECT, Decision


def decide_auto(request: Request, k: object = None) -> Decision:
    """Choose between the two lists; or run BH, if no correlation can be estimated."""
    if request.known:
        return mrd_on_known(request, "gbs", k)
    in_blocks = isinstance(request.correlation, BlockCorrelation)
    if objection := external.objection(request.fit):
        decision = fallen_back(decide_marginal("bh", request), objection)
    elif objection := too_small(request.fit.model):
        decision = fallen_back(fallback_bh(request), objection)
    else:
        decision = _on_blocks(request, k) if in_blocks else _on_factors(request, k)
    # The same columns whichever method runs, so that a script need not ask.
    names = ("stage", "adjusted_effect", *["q_deconfounded"] * (not in_blocks), *OF_ADJUSTED_EFFECT)
    return replace(
        decision, columns=dict.fromkeys(names, np.nan * decision.q_value) | decision.columns
    )


def _on_blocks(request: Request, k: object) -> Decision:
    run = block_analysis(request, k)
    marginal = own_marginal_list(request, MarginalTests(run.variances, run.alternative, run.seed))
    adjusted = step_down(run.adjusted, request)
    return longer_list(request, marginal, adjusted, "the blocks", run.invents_lists)


def _on_factors(request: Request, k: object) -> Decision:
    run, notes = factor_analysis(request, k)
    decision = between_lists(request, run, own_marginal_list(request, run.marginal), notes)
    if not run.factors.k or decision.details.get("unsound"):
        return decision
    return with_sensitivity_analysis(decision, request, run)


def between_lists(
    request: Request,
    run: FactorAnalysis | TermAnalysis,
    marginal: Decision,
    notes: tuple[str, ...] = (),
) -> Decision:
    """Set the list that is adjusted for the factors, if there are any, against a marginal one."""
    marginal = marginal.explained(notes=notes, details=run.details)
    if not run.factors.k:
        cause = "the features show no correlation beyond chance" if run.k is None else "k is 0"
        return marginal.explained(f"the tests are not adjusted, as {cause}.")
    adjusted = step_down(run.adjusted, request).explained(notes=notes)
    marginal = replace(marginal, details=run.diagnostics | marginal.details)
    factors = f"{counted(run.factors.k, 'factor')} that the features share"
    return longer_list(request, marginal, adjusted, factors, run.invents_lists)


def fallen_back(bh: Decision, objection: str) -> Decision:
    """Say why BH ran."""
    tests = " on tests with a variance for each group" * (bh.method == WELCH_BH)
    reason = f"auto used BH{tests} because {objection}."
    return bh.explained(reason, (reason,))
