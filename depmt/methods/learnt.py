"""The learnt statistics that a request asks for."""

from dataclasses import replace
from functools import partial

from depmt.correlation.block import BlockCorrelation
from depmt.correlation.factor import EstimatedFactors
from depmt.correlation.principal import check_factor_count
from depmt.inference.adjusted import Adjusted
from depmt.inference.blocks.residuals import adjust_in_blocks
from depmt.inference.calibration import calibrate, too_small
from depmt.inference.factors.analysis import HEAVY_NOTE, HEAVY_SLOPE, LearntFactors
from depmt.methods.request import Request, refuse_k


def learn_factors(request: Request, k: object) -> tuple[LearntFactors, tuple[str, ...]]:
    """Start the analysis that a request asks for; return notes too."""
    notes: tuple[str, ...] = ()
    if isinstance(request.correlation, EstimatedFactors):
        k = request.correlation.loadings.shape[1] if k is None else k
        notes = (
            "The correlation given is an estimate, so only its number of factors is used. They "
            "are fitted again, studentised and calibrated.",
        )
    # Calibration takes one degree of freedom, and the variance needs another.
    count = None if k is None else check_factor_count(k, request.fit.model, spare_df=2)
    return LearntFactors(request.variances, count, request.alternative, request.seed), notes


def calibrated_marginal(request: Request) -> Adjusted:
    """Return the marginal z-scores, calibrated only if outliers make this contrast's too large."""
    if request.known:
        return _pooled_marginal(request)
    marginal = LearntFactors(request.variances, 0, request.alternative, request.seed).adjusted
    kept = {key: value for key, value in marginal.details.items() if key == "calibration"}
    return replace(marginal, details=kept, correction=None)


def _pooled_marginal(request: Request) -> Adjusted:
    """A known correlation is that of the fit's own statistics, so those are kept."""
    model = request.fit.model
    if model.lopsided and not too_small(model):
        calibration = request.fit.remembered(
            (_pooled_marginal, request.alternative, request.seed),
            partial(
                calibrate, model, lambda pseudo, _: pseudo.z, request.alternative, request.seed
            ),
        )
        if calibration.slope > HEAVY_SLOPE:
            details = {"calibration": calibration.details}
            return Adjusted(model.coefficient, calibration.apply(model.z), details, (HEAVY_NOTE,))
    return Adjusted(model.coefficient, model.z, {})


def learn_blocks(request: Request, k: object) -> Adjusted:
    """Return the calibrated residuals under the request's estimated blocks."""
    refuse_k(k)
    assert isinstance(request.correlation, BlockCorrelation)
    return adjust_in_blocks(
        request.variances, request.correlation, request.alternative, request.seed
    )
