"""A score for each set in each sample: the mean of its members' standardised values.

The scores vary from sample to sample as the members do together, so a test of the score allows for
their correlation without estimating it. Nothing here depends on which sample is in which group:
values are centred and scaled as they would be if nothing had changed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from depmt.core.types import Floats
from depmt.model.linear import LinearModel
from depmt.model.regression import regress, residuals_of
from depmt.model.term.model import TermModel

# A scipy.sparse.csr_array of sets x tested features, with 1 for a member, or -1 for one that
# should move against its set.
Members = Any


def null_residuals(model: LinearModel) -> Floats:
    """Return the residuals of the model without its contrast, with 0 where a value is missing."""
    tested, nuisance = model.along_tested, model.nuisance
    if not model.is_complete:
        tested *= model.observed
    if nuisance.size and not model.is_complete:
        found = regress(tested, model.precision, nuisance[:, :-1], nuisance[:, -1:])
        tested = residuals_of(tested, model.observed, nuisance, found.coefficients)
    tested += model.residuals
    return tested


@dataclass(frozen=True)
class Scores:
    """Sets x samples: the scores, and their precision, which is 0 where no member has a value.

    `independent` is the variance at unit precision that uncorrelated members would give.
    """

    values: Floats
    precision: Floats
    independent: Floats


@dataclass(frozen=True)
class Standardised:
    """A model's features, each in units of its standard deviation under the null hypothesis.

    Dividing by the residuals' own deviation would make the effects of many members add up to more
    than their residuals do, and a large set's test liberal.
    """

    model: LinearModel

    @cached_property
    def deviation(self) -> Floats:
        """The moderated deviation, with what is tested counted among the residuals."""
        model, moderated = self.model, self.model.moderated
        rank = model.rank if isinstance(model, TermModel) else 1
        extra = rank * (model.t**2 - 1) / (moderated.df + rank)
        return np.asarray(np.sqrt(moderated.variance * (1 + extra)))

    @cached_property
    def values(self) -> Floats:
        """Features x samples."""
        return np.asarray(null_residuals(self.model) / self.deviation[:, None])

    @cached_property
    def precision(self) -> Floats:
        """Features x samples."""
        return np.asarray(self.model.precision, dtype=float)

    def scores(self, members: Members) -> Scores:
        """Return the sets' scores."""
        weights, weighted = self.precision, self.values * self.precision
        sums, members = members @ weighted, abs(members)
        counts = members @ weights
        values = np.divide(sums, counts, out=np.zeros_like(sums), where=counts > 0)
        # A further member adds less to a sample's precision the more the members are correlated.
        own = members @ np.sum(weighted**2, axis=1)
        pairs = np.sum(counts**2, axis=1) - members @ np.sum(weights**2, axis=1)
        shared = (np.sum(sums**2, axis=1) - own) / np.maximum(pairs, 1e-9) * (pairs > 1e-6)
        correlation = np.clip(shared, 0, 0.99)[:, None]
        precision = counts / (1 - correlation + correlation * counts)
        precision *= (counts.sum(axis=1) / precision.sum(axis=1))[:, None]
        left = self.model.moderated.variance / self.deviation**2
        return Scores(values, precision, members @ left / members.sum(axis=1))

    def less_the_rest(self, members: Members, scores: Scores) -> Scores:
        """Return the sets' scores less what members like the other features would give them."""
        weighted, inside = self.values * self.precision, abs(members) @ self.precision
        outside = self.precision.sum(axis=0) - inside
        seen = outside > 1e-6
        rest = (weighted.sum(axis=0) - abs(members) @ weighted) / np.where(seen, outside, 1)
        rest *= members @ self.precision / np.where(inside > 0, inside, 1)  # their mean sign
        return Scores(scores.values - rest, scores.precision * seen, scores.independent)
