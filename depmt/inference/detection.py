"""How detection depends on intensity, on the sample, and on which samples go missing together."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.tails import t_to_z
from depmt.core.types import Flags, Floats, Indices
from depmt.model.linear import LinearModel
from depmt.procedures.dropout import Detection, Strata

# The curve is fitted to at most so many values. Its slope counts from so many standard errors.
_MOST_VALUES, _LEAST_Z = 400_000, 3.0
_ROUNDS, _TRUSTED = 3, 0.75
# Features fall into classes by their number of values. Each class is lent so many changes.
_CLASSES, _PRIOR_CHANGES = 10, 5.0


@dataclass(frozen=True)
class Curve:
    """The rise in the log odds of detection for a unit of the values, and for an SD of them."""

    slope: float
    scale: float


FLAT = Curve(0.0, 0.0)


def cautious_z(model: LinearModel) -> Floats:
    """Return the z-scores of the moderated t, with only part of the prior's degrees of freedom.

    Where the prior carries much of a test, as it does with few values, real data exceed its far
    tail: by half as much again at p = 0.001, with three samples a group.
    """
    own, df = model.residual_df, model.moderated.df
    return t_to_z(model.t, np.minimum(df, own + _TRUSTED * (df - own)))


def detection_curve(values: Floats, groups: np.ndarray) -> Curve:
    """Regress each value's presence on the mean of the feature's other values in its group.

    No difference between groups plays a part. It is flat unless low values clearly go missing more.
    """
    values = values[:: values.size // _MOST_VALUES + 1]
    seen, alike = ~np.isnan(values), np.equal.outer(groups, groups) - np.eye(len(groups))
    others = seen @ alike
    feature, sample = np.nonzero(others)
    level, found = (np.nan_to_num(values) @ alike)[feature, sample], seen[feature, sample]
    level /= others[feature, sample]
    if found.all() or not (spread := float(level.std())):
        return FLAT
    x, fitted = np.column_stack([np.ones(len(level)), (level - level.mean()) / spread]), np.zeros(2)
    for _ in range(25):  # Newton's method, with a weak ridge against a sharp limit of detection
        chance = special.expit(x @ fitted)
        inverse = np.linalg.inv((x.T * chance * (1 - chance)) @ x + 0.01 * np.eye(2))
        fitted += inverse @ ((found - chance) @ x - 0.01 * fitted)
    error = np.linalg.norm(np.bincount(feature, (found - chance) * (x @ inverse[1])))
    return Curve(fitted[1] / spread, fitted[1]) if fitted[1] > _LEAST_Z * error else FLAT


def _counts(seen: Flags, strata: Strata) -> Indices:
    """Count each feature's values. A single one is often a false identification."""
    units = np.concatenate([side for sides in strata for side in sides])
    return np.asarray(seen[:, units].sum(axis=1))


def dispersion_of(seen: Flags, strata: Strata) -> float:
    """Return how many times too variable the contrast's counts may be, as samples share their gaps.

    The contrast is taken to be as bad as the worst direction at right angles to it. So plexes or
    batches that nobody named count about as one sample each.
    """
    seen, parts, contrast = seen[_counts(seen, strata) > 1], [], []
    for tested, other in strata:
        part = seen[:, np.append(tested, other)]
        if (partial := part.any(axis=1) & ~part.all(axis=1)).any():
            part = part - part.mean(axis=1, keepdims=True)
            part[partial] -= part[partial].mean(axis=0)
            part /= np.maximum(np.linalg.norm(part, axis=0), 1e-9)
            parts.append(part * np.sqrt(1 - 1 / part.shape[1]))
            contrast += [len(other) / part.shape[1]] * len(tested)
            contrast += [-len(tested) / part.shape[1]] * len(other)
    if (df := len(contrast) - len(parts) - 1) < 2:
        return 1.0
    left, along = np.hstack(parts), np.array(contrast) / np.linalg.norm(contrast)
    left -= np.outer(left @ along, along)
    variances = np.linalg.eigvalsh(left.T @ left)
    # Marchenko and Pastur's edge is what the largest would be for unrelated samples.
    rows = np.mean([np.sum(one.any(axis=1)) for one in parts])
    worst = variances[-1] / (1 + np.sqrt(df / max(rows, 1))) ** 2
    return max(float(worst * (df + 1) / max(variances.sum() + worst, 1e-9)), 1.0)


def _depths(seen: Flags, strata: Strata, weights: Floats) -> Floats:
    """Of two units, count the features that each has and the other lacks, as in Rasch's model."""
    depths = np.zeros(seen.shape[1])
    for sides in strata:
        part = seen[:, units := np.concatenate(sides)]
        logs = np.log((part.T * weights) @ ~part + 0.5)
        depths[units] = np.mean(logs - logs.T, axis=1)
    return depths


@dataclass(frozen=True)
class Evidence:
    """The gaps of all features. `tested` have a z-score or telling gaps, and `odds` of a change."""

    detection: Detection
    tested: Flags
    odds: Floats

    @classmethod
    def of(
        cls, seen: Flags, strata: Strata, z: Floats, dispersion: float, scale: float
    ) -> "Evidence":
        """Weigh the gaps, with the units' depths taken from the features that seem unchanged.

        A large change leaves gaps, so its odds are estimated for each number of values.
        """
        counts = _counts(seen, strata)
        classes = counts * _CLASSES // max(counts.max(), 1)
        unchanged, seen = np.ones(len(seen)), seen | (scale == 0)
        for _ in range(_ROUNDS if scale else 1):
            depths = _depths(seen, strata, unchanged * (counts > 1))
            found = Detection.of(seen, strata, depths, dispersion, scale)
            tested = ~np.isnan(z) | ((counts > 1) & (found.own(found.chance) < 1))
            factors = np.logaddexp(*found.log_factors(z))[tested] - np.log(2)
            changed, odds = _posterior(factors, classes[tested])
            unchanged[tested] = 1 - changed
        return cls(found, tested, odds)

    def p_values(self, z: Floats, alternative: str) -> Floats:
        """Return the tested features' p-values."""
        return self.detection.p_values(z, self.tested, alternative, self.odds)


def _posterior(log_factors: Floats, classes: Indices) -> tuple[Floats, Floats]:
    """Return each feature's chance of a change, and its class's relative odds, by EM.

    A feature has no say in its own odds.
    """
    share, odds = 0.1, np.ones(len(classes))
    for _ in range(30):
        changed = special.expit(log_factors + special.logit(share) + np.log(odds))
        share = min(max(changed.mean(), 1e-4), 0.9)
        found, rest = (np.bincount(classes, one)[classes] - one for one in (changed, 1 - changed))
        odds = (found + _PRIOR_CHANGES) / (rest * share / (1 - share) + _PRIOR_CHANGES)
    return changed, odds
