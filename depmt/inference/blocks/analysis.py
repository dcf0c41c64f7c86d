"""Calibrated statistics of a block model whose theta, or whose blocks, were estimated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.core.tails import z_p_value
from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.correlation.block import BlockCorrelation, layout_of
from depmt.correlation.theta import EstimatedBlocks
from depmt.inference.adjusted import Adjusted
from depmt.inference.blocks.theta import unseen_model
from depmt.inference.calibration import Calibration, calibrate_test
from depmt.inference.estimates import Estimates
from depmt.inference.resampling import Test
from depmt.inference.safety_net import invents_lists
from depmt.inference.unequal import Variances
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel
from depmt.procedures.mrd import mrd_order

# A draw takes whole blocks, or runs of this many features from a larger one.
_LONGEST_RUN = 1000
# A feature predicts no other if its marginal test rejects at this family-wise level, or if
# two-sided MRD-GBS rejects it at this false discovery rate. Neither depends on alpha.
_PLAIN_LEVEL, _CONDITIONING_LEVEL = 0.1, 0.1
# A residual up to this size is left as it is, so that the centre of the null keeps its shape.
_UNREMARKABLE = 1.5

_Statistic = Callable[[LinearModel, BlockCorrelation], Floats]


@dataclass(frozen=True)
class BlockAnalysis:
    """One analysis. Each step runs when it is first needed."""

    variances: Variances
    correlation: BlockCorrelation
    alternative: str
    seed: int

    @cached_property
    def calibration(self) -> Calibration:
        """The null distribution of the residuals."""
        options = self.correlation, _first_residuals, self.alternative, self.seed
        return calibrate_blocks(self.variances.fit, *options)

    @cached_property
    def adjusted(self) -> Adjusted:
        """The statistics to step down on."""
        model, z = self.variances.marginal, self.variances.estimates.z
        departures, variance = _given_the_unchanged(z, self.correlation)
        unit = np.divide(model.coefficient, z, out=model.standard_error, where=z != 0)
        residuals = self.calibration.apply(departures / np.sqrt(variance))
        error = np.sqrt(variance) * unit * self.calibration.ratios[0]
        found, details = Estimates.normal(departures * unit, error), self.calibration.details
        return Adjusted(found.shift, residuals, {"calibration": details}, estimates=found)

    def invents_lists(self) -> bool:
        """Whether the adjusted test, with its calibration, makes lists on permuted contrasts."""

        def statistic(permuted: LinearModel, correlation: BlockCorrelation) -> Floats:
            departures, variance = _given_the_unchanged(permuted.z, correlation)
            return self.calibration.apply(departures / np.sqrt(variance))

        model, test, together = _permuted_test(self.variances.fit, self.correlation, statistic)
        return invents_lists(model, test, self.alternative, self.seed, together)


def _given_the_unchanged(z: Floats, correlation: BlockCorrelation) -> tuple[Floats, Floats]:
    """Find the features that seem changed, then take every residual given the others alone.

    MRD as published keeps a residual from the stage that rejected it. It then rejects the
    unchanged neighbours of a changed feature, which seem to have moved the other way.
    """
    # Features that change together predict each other, and MRD would never remove them.
    unchanged = z_p_value(z, "two-sided") * len(z) > _PLAIN_LEVEL
    if len(rest := np.flatnonzero(unchanged)):
        unchanged[rest[mrd_order(z[rest], correlation.subset(rest), _CONDITIONING_LEVEL)]] = False
    departures, variance = correlation.departures_given(z, unchanged)
    # A residual that rests more on the neighbours than on the feature itself is usually a change in
    # one of them that was missed. So the adjustment may at most double a feature's own statistic.
    most = np.maximum(2 * z * np.sign(departures), _UNREMARKABLE * np.sqrt(variance))
    return np.clip(departures, -most, most), variance


def _first_residuals(model: LinearModel, correlation: BlockCorrelation) -> Floats:
    departures, variance = correlation.departures_given(model.z, np.ones(correlation.size, bool))
    return np.asarray(departures / np.sqrt(variance))


def calibrate_blocks(
    fit: Fitted, correlation: Correlation, statistic: _Statistic, alternative: str, seed: int
) -> Calibration:
    """Sample the null of z-scores that `statistic` makes from a fit and its block correlation."""
    assert isinstance(correlation, EstimatedBlocks)

    def sample() -> Calibration:
        model, test, together = _permuted_test(fit, correlation, statistic)
        return calibrate_test(model, test, alternative, seed, together)

    return fit.remembered((statistic, correlation.estimator, alternative, seed), sample)


def _permuted_test(
    fit: Fitted, correlation: Correlation, statistic: _Statistic
) -> tuple[LinearModel, Test, Indices]:
    """Return the model to permute, the test, and a number shared by features that stay together.

    A shared theta rests on so many pairs that it is kept. One for each block is estimated again
    in every draw, since the permuted contrast's own noise would otherwise help to predict it.
    """
    assert isinstance(correlation, EstimatedBlocks)
    estimator = correlation.estimator
    partition, model = estimator.partition, unseen_model(fit.model, estimator)
    tested = np.flatnonzero(model.tested)
    whole = EstimatedBlocks(estimator, layout_of(correlation).theta)

    def test(permuted: LinearModel, rows: Indices) -> Floats:
        drawn = estimator.correlation(permuted, tested[rows]) if estimator.per_block else whole
        return statistic(permuted, drawn.subset(tested[rows]))

    runs = partition.positions[tested] // _LONGEST_RUN * len(partition.sizes)
    return model, test, runs + partition.codes[tested]
