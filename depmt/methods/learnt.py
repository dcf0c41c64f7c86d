"""The learnt statistics that a request asks for."""

from dataclasses import replace

from depmt.correlation.block import BlockCorrelation
from depmt.correlation.factor import EstimatedFactors
from depmt.correlation.principal import check_factor_count
from depmt.learning.adjusted import Adjusted
from depmt.learning.block_residuals import adjust_in_blocks
from depmt.learning.factors import LearntFactors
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
    return LearntFactors(request.fit, count, request.alternative, request.seed), notes


def calibrated_marginal(request: Request) -> Adjusted:
    """Return the marginal z-scores, calibrated only if outliers make this contrast's too large."""
    marginal = LearntFactors(request.fit, 0, request.alternative, request.seed).adjusted
    kept = {key: value for key, value in marginal.details.items() if key == "calibration"}
    return replace(marginal, details=kept)


def learn_blocks(request: Request, k: object) -> Adjusted:
    """Return the calibrated residuals under the request's estimated blocks."""
    refuse_k(k)
    assert isinstance(request.correlation, BlockCorrelation)
    return adjust_in_blocks(request.fit, request.correlation, request.alternative, request.seed)
