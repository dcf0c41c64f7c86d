"""Mock studies drawn from a reference's table, each with a reference estimated from the rest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.inference.references.cohort import learn_cohort
from depmt.inference.references.matching import Matched
from depmt.model.cohort import Cohort
from depmt.model.linear import LinearModel, fit_linear
from depmt.simulation.mock_studies import _CONFOUNDING_NOISE, MockStudies
from depmt.simulation.spike_in import Pool


@dataclass(frozen=True)
class CohortStudies(MockStudies):
    """`pool` holds the cohort's centred values of the model's features `rows`, in its units.

    `leading` is the cohort's first factor. `drawn` are the samples of one replicate: its mock
    studies use these alone, and its reference all the others.
    """

    matched: Matched
    weights: Floats | None
    drawn: Indices

    @classmethod
    def of_cohort(
        cls, model: LinearModel, paired: bool, matched: Matched, cohort: Cohort, at: Indices
    ) -> Self:
        """Prepare from a cohort, in which the fit's input features are `at` these rows."""
        rows = np.flatnonzero(matched.found[model.tested] & (at[model.tested] >= 0))
        features, study = np.flatnonzero(model.tested)[rows], cohort.study
        values = study.values[at[features]] / matched.unit[features, None]
        values -= np.nanmean(values, axis=1, keepdims=True)
        standard = np.nan_to_num(values / np.nanstd(values, axis=1, keepdims=True))
        leading = np.linalg.eigh(standard.T @ standard)[1][:, -1] * np.sqrt(values.shape[1])
        weights = None if study.weights is None else study.weights[at[features]]
        pool = Pool(values, paired)
        return cls(model, rows, pool, leading, False, matched, weights, np.arange(0))

    @property
    def df(self) -> int:
        """The degrees of freedom that the mock studies are drawn from."""
        return int(self.pool.values.shape[1]) - 1

    def split(self, rng: np.random.Generator) -> Self:
        """Draw a study's samples, and estimate the reference from the others."""
        drawn, rest = np.split(rng.permutation(self.df + 1), [len(self.model.columns)])
        found = learn_cohort(self.pool.values[:, rest], np.full((len(rest), 1), len(rest) ** -0.5))
        assert found is not None
        whole = self.matched
        features = np.flatnonzero(self.model.tested)[self.rows][found.kept]
        at, unit = np.full(len(whole.found), -1), whole.unit[features]
        at[features] = np.arange(len(features))
        matched = replace(
            whole,
            found=at >= 0,
            loadings=(found.loadings * unit[:, None])[at],
            variance=(found.variance * unit**2)[at],
            unique_variance=(found.unique_variance * unit**2)[at],
            df=found.df[at],
            samples=len(rest),
        )
        return replace(self, matched=matched, drawn=drawn)

    def null(self, rng: np.random.Generator) -> LinearModel:
        """Fit an experiment in which nothing differs."""
        signs = rng.choice([-1.0, 1.0], len(self.drawn)) if self.pool.paired else 1.0
        return self._fit(self.drawn, signs * np.ones(len(self.drawn)))

    def confounded(self, rng: np.random.Generator) -> LinearModel:
        """Fit an experiment in which the cohort's leading factor goes with the contrast."""
        contrast = self.model.columns[:, -1]
        scores = self.leading[self.drawn] + rng.normal(0, _CONFOUNDING_NOISE, len(contrast))
        if self.pool.paired:
            return self._fit(self.drawn, np.where(scores * contrast > 0, 1.0, -1.0))
        order = np.empty_like(self.drawn)
        order[np.argsort(contrast)] = self.drawn[np.argsort(scores)]
        return self._fit(order, np.ones(len(order)))

    def _fit(self, order: Indices, signs: Floats) -> LinearModel:
        values = self.pool.values[:, order] * signs
        observed = ~np.isnan(values)
        weights = None if self.weights is None else self.weights[:, order] * observed
        if weights is not None:
            weights /= np.maximum(weights.sum(axis=1) / observed.sum(axis=1).clip(1), 1e-300)[
                :, None
            ]
        return fit_linear(
            np.nan_to_num(values),
            observed if weights is None else weights,
            self.model.columns,
            self.model.prior.subset(self.rows),
            varies=np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1),
        )
