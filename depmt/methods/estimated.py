"""The analyses under an estimated correlation that a request asks for."""

from functools import partial

from depmt.core.errors import warn
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.factor import EstimatedFactors
from depmt.correlation.principal import asked_factor_count
from depmt.inference.adjusted import Adjusted
from depmt.inference.blocks.analysis import BlockAnalysis
from depmt.inference.calibration import calibrate_test, too_small
from depmt.inference.factors.analysis import FactorAnalysis
from depmt.inference.factors.term import TermAnalysis
from depmt.inference.marginal import HEAVY_NOTE, HEAVY_SLOPE, MarginalTests
from depmt.inference.safety_net import INVENTS_LISTS, LONG_LIST
from depmt.methods.request import Request, refuse_k
from depmt.results.decision import Decision


def factor_analysis(request: Request, k: object) -> tuple[FactorAnalysis, tuple[str, ...]]:
    """Start the analysis that a request asks for; return notes too."""
    notes: tuple[str, ...] = ()
    if isinstance(request.correlation, EstimatedFactors):
        k = request.correlation.loadings.shape[1] if k is None else k
        notes = (
            "The correlation given is an estimate, so only its number of factors is used. They "
            "are fitted again, studentised and calibrated.",
        )
    count = asked_factor_count(k, request.fit.model)
    return FactorAnalysis(request.variances, count, request.alternative, request.seed), notes


def calibrated_marginal(request: Request) -> Adjusted:
    """Return the marginal z-scores, calibrated only if outliers make this contrast's too large."""
    if request.known:
        return _pooled_marginal(request)
    return MarginalTests(request.variances, request.alternative, request.seed).scores


def _pooled_marginal(request: Request) -> Adjusted:
    """A known correlation is that of the fit's own statistics, so those are kept."""
    model = request.fit.model
    if model.unbalanced and not too_small(model):
        calibration = request.fit.remembered(
            (_pooled_marginal, request.alternative, request.seed),
            partial(
                calibrate_test, model, lambda pseudo, _: pseudo.z, request.alternative, request.seed
            ),
        )
        if calibration.slope > HEAVY_SLOPE:
            details = {"calibration": calibration.details}
            return Adjusted(model.coefficient, calibration.apply(model.z), details, (HEAVY_NOTE,))
    return Adjusted(model.coefficient, model.z, {})


def block_analysis(request: Request, k: object) -> BlockAnalysis:
    """Start the analysis under the request's estimated blocks."""
    refuse_k(k)
    assert isinstance(request.correlation, BlockCorrelation)
    return BlockAnalysis(request.variances, request.correlation, request.alternative, request.seed)


def checked(decision: Decision, run: FactorAnalysis | TermAnalysis | BlockAnalysis) -> Decision:
    """Warn of the list of a method that was asked for by name, if its test invents lists."""
    if decision.rejected.sum() < LONG_LIST or not run.invents_lists():
        return decision
    caution = warn(INVENTS_LISTS.format("Do not report its discoveries: use method auto."))
    return decision.explained(notes=caution)
