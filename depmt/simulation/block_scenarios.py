"""The scenarios of Nikolov, Savov and Palejev (2026, Section 4): pairs, with one block changed."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from depmt.core.errors import InputError
from depmt.core.tails import t_p_value, z_p_value
from depmt.core.types import Flags, Floats
from depmt.correlation.block import BlockCorrelation, layout_of
from depmt.correlation.theta import EstimatedBlocks, ThetaEstimator
from depmt.model.linear import LinearModel, fit_mean
from depmt.procedures.adjustment import adjust
from depmt.procedures.decorrelation import decorrelated_scores, ks_by_block
from depmt.procedures.mrd import decide_mrd
from depmt.simulation.scenario import MARGINAL, Scenario, full_matrix


@dataclass(frozen=True)
class PairedExperiment:
    """The paper's workflow as published: an estimate of theta is used as if it were known."""

    model: LinearModel
    changed: Flags
    estimator: ThetaEstimator

    @cached_property
    def correlation(self) -> EstimatedBlocks:
        """The block model, by the Frobenius norm."""
        return self.estimator.correlation(self.model, np.arange(len(self.changed)))

    @cached_property
    def _decorrelated_p(self) -> Floats:
        z = decorrelated_scores(self.model.t, self.model.residual_df, self.correlation)[1]
        return z_p_value(z, "two-sided")

    def reject(self, method: str, alpha: float) -> Flags:
        if method in MARGINAL:
            p = t_p_value(self.model.t, self.model.residual_df, "two-sided")
            return adjust(p, method) <= alpha
        if method == "mrd-gbs":
            return decide_mrd(self.model.z, self.correlation, alpha, "two-sided").rejected
        rejected = adjust(self._decorrelated_p, method.split("-")[1]) <= alpha
        if method.endswith("-ks"):
            blocks = self.estimator.partition.codes
            ks = ks_by_block(self._decorrelated_p, blocks)["ks_adjusted"].to_numpy()
            rejected |= ks[blocks] <= alpha
        return rejected


@dataclass(frozen=True)
class PairedBlocks:
    """Both members of a pair have the block correlation, so a difference has variance 2."""

    root: Floats
    means: Floats
    samples: int
    estimator: ThetaEstimator

    def __call__(self, rng: np.random.Generator) -> PairedExperiment:
        noise = self.root @ rng.normal(0, np.sqrt(2), (len(self.means), self.samples))
        return PairedExperiment(
            fit_mean(self.means[:, None] + noise), self.means != 0, self.estimator
        )


def _prepare(
    form: str,
    rng: np.random.Generator,
    *,
    features: int,
    samples: int,
    blocks: int,
    theta: float,
    effect: float,
    q: float = 2.0,
) -> PairedBlocks:
    if samples < 3 or blocks >= features:
        raise InputError("This scenario needs at least 3 samples, and fewer blocks than features.")
    labels = np.arange(features) * blocks // features
    truth = BlockCorrelation(labels, theta, form, q=q)
    estimator = ThetaEstimator(layout_of(truth).partition, form, q, "frobenius", per_block=False)
    root = np.linalg.cholesky(full_matrix(truth))
    return PairedBlocks(root, effect * (labels == 0), samples, estimator)


SCENARIOS = {
    f"blocks-{form}": Scenario(
        f"Nikolov et al.: paired samples with {form} blocks, one of them changed",
        partial(_prepare, form),
        {"features": 100, "samples": 100, "blocks": 10, "theta": 0.8, "effect": 1.0, **own},
        alpha=0.05,
        methods=("bh", "by", "decorrelated-bh", "decorrelated-by", "decorrelated-bh-ks"),
        others=("storey", "gbs", "mrd-gbs"),
    )
    for form, own in (("exponential", {}), ("linear", {"q": 2.0}))
}
