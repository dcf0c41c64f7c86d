"""Warns of samples that are much alike in a way that the design does not know."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import Caution, abridged, listing
from depmt.core.linear_dependence import span
from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design
from depmt.preprocess.normalization import contrast_direction, medians
from depmt.quality.profile import Profile, groupings, indicators, mean_squared_differences

# The correlation within a level that matters: where the levels lie within the sides of the
# contrast, and so make it too sure; and where they cross it, and only cost power.
_NESTED, _CROSSED = 0.2, 0.4
_INFLATED = 1.25
# With many samples a level, even this correlation can multiply an effect's variance by this.
_FAINT, _MUCH_INFLATED = 0.1, 1.5
# Replicates are this much nearer to each other than to any other sample, in squared distance.
_TIGHT = 0.5
_MOST_FEATURES, _MOST_COLUMNS = 2000, 50


@dataclass(frozen=True)
class _Residuals:
    """`projection` takes samples' values to their residuals, of which `products` is the Gram."""

    projection: Floats
    products: Floats
    distances: Floats
    directions: Floats


@dataclass(frozen=True)
class _Likeness:
    """The correlation within levels, and how it multiplies an effect's variance."""

    correlation: float
    inflation: float

    def matters(self) -> bool:
        if self.inflation > _MUCH_INFLATED:
            return self.correlation > _FAINT
        return self.correlation > (_NESTED if self.inflation > _INFLATED else _CROSSED)


def replicate_notes(
    profile: Profile,
    designs: Sequence[Design],
    sheet: pd.DataFrame,
    units: Indices | None,
) -> tuple[str, ...]:
    """Try each column of `sheet`, which the design leaves out, and then the samples' clusters."""
    residuals = _residuals(profile, designs, units)
    if residuals is None:
        return ()
    unused = groupings(sheet)
    found = {}
    for name, (codes, _) in list(unused.items())[:_MOST_COLUMNS]:
        if (likeness := _likeness(residuals, codes)) and likeness.matters():
            found[name] = likeness
    if found:
        names = sorted(found, key=lambda name: -found[name].correlation * found[name].inflation)
        codes = unused[names[0]][0]
        has_units = units is not None or len(designs[0].first) > 0
        return (Caution(_of_column(names, found[names[0]], codes, has_units)),)
    clusters = None if units is not None else _clusters(residuals.distances)
    likeness = None if clusters is None else _likeness(residuals, clusters)
    if clusters is None or likeness is None or likeness.inflation < _INFLATED:
        return ()
    sets = [profile.names[clusters == code] for code in np.unique(clusters)]
    shown = abridged([f"({listing(names, 4)})" for names in sets if len(names) > 1], 3)
    message = (
        f"The samples fall into {len(sets)} tight sets, as repeated runs of one subject do: "
        f"{shown}. Tested as independent samples, they give false discoveries. If they are "
        "replicates, add a column that names each one's subject, and give it as subject "
        "(--subject)."
    )
    return (Caution(message),)


def _of_column(names: list[str], likeness: _Likeness, codes: Indices, has_units: bool) -> str:
    name = names[0]
    start = (
        f"Samples that share a value of {name!r} are much alike (correlation "
        f"{likeness.correlation:.2f}), but the design does not use that column."
    )
    also = f" The same holds for {listing(names[1:], 4)}." if len(names) > 1 else ""
    if likeness.inflation > _INFLATED:
        return (
            f"{start} Tested as independent samples, they give false discoveries. If they are "
            f"replicates, give subject={name!r} (--subject); if it is a batch that holds both "
            f"sides of the contrast, make it a covariate (--covariate).{also}"
        )
    remedy = "Make it a covariate (--covariate)"
    if not has_units and codes.max() > 1:
        remedy = f"Give pair={name!r} (--pair) or subject, or make it a covariate (--covariate)"
    return f"{start} Real changes will be missed. {remedy}.{also}"


def _residuals(
    profile: Profile, designs: Sequence[Design], units: Indices | None
) -> _Residuals | None:
    n_samples = len(profile.names)
    projection = designs[0].residuals(np.eye(n_samples))
    if units is not None:
        known = span(projection @ indicators(units), 1e-6)
        projection = projection - known @ known.T
    if np.trace(projection) < 2.5:
        return None
    step = -(-len(profile.values) // _MOST_FEATURES)
    values, observed = profile.centred[::step], profile.observed[::step]
    residuals = values @ projection
    for _ in range(0 if observed.all() else 3):  # a missing value takes its fitted one
        values = np.where(observed, values, values - residuals)
        residuals = values @ projection
    residuals = residuals * observed
    lengths = np.linalg.norm(residuals, axis=1)
    varies = lengths > 1e-9 * np.linalg.norm(values, axis=1)
    if not varies.any():
        return None
    # No feature rules, and yet one's own spread does not hide how alike its replicates are.
    residuals = residuals[varies] / np.hypot(lengths[varies], np.median(lengths[varies]))[:, None]
    leverage = np.diag(projection)
    expected = np.add.outer(leverage, leverage) - 2 * projection
    distances = mean_squared_differences(residuals, observed[varies])
    projected = residuals @ projection
    return _Residuals(
        projection,
        projected.T @ projected,
        distances / np.where(expected > 1e-6, expected, np.nan),
        np.array(
            [contrast_direction(one, n_samples) for each in designs for one in each.contrasts()]
        ),
    )


def _likeness(residuals: _Residuals, codes: Indices) -> _Likeness | None:
    """Estimate the correlation by analysis of variance, unless chance could have given it."""
    members, products = indicators(codes), residuals.products
    projected = residuals.projection @ members
    basis, df = span(projected, 1e-6), round(np.trace(residuals.projection))
    rank, total = basis.shape[1], np.trace(products)
    if not 0 < rank < df:
        return None
    between = float(np.sum(basis * (products @ basis)))
    # The mean and variance of `between` if the levels were turned at random among the residuals.
    # With a few strong factors, an idle column can explain much by chance. `perfect` is the
    # squared z-score of levels that explain everything, which is small in a small study.
    perfect = (df + 2) * (df - 1) / 2
    variance = rank * (df - rank) / df * (np.sum(products**2) - total**2 / df) / perfect
    needed = min(4.5, (0.8 if df > 5 else 0.9) * np.sqrt(perfect))
    if between - total * rank / df <= needed * np.sqrt(max(variance, 0)):
        return None
    within = (total - between) / (df - rank)
    shared = (between / rank - within) / (np.sum(projected**2) / rank)
    correlation = shared / (shared + within)
    together = np.sum((residuals.directions @ members) ** 2, axis=1)
    alone = np.sum(residuals.directions[:, codes < 0] ** 2, axis=1)
    return _Likeness(float(correlation), float(1 + correlation * (np.max(together + alone) - 1)))


def _clusters(distances: Floats) -> Indices | None:
    """Cut the samples' tree at the widest gap that leaves tight sets, if there is one."""
    n_samples = len(distances)
    if np.isnan(distances).all():
        return None
    # Where the samples are as near to many as to their nearest, there is nothing to find.
    if not np.nanmedian(np.fmin.reduce(distances)) < _TIGHT * np.nanmedian(distances):
        return None
    from scipy.cluster.hierarchy import fcluster, linkage

    filled = np.nan_to_num(distances, nan=float(np.nanmax(distances)))
    tree = linkage(filled[np.triu_indices(n_samples, 1)], "average")
    heights = tree[:, 2]
    jumps = heights[1:] / np.maximum(heights[:-1], 1e-12)
    for at in np.argsort(-jumps)[:10]:
        codes = fcluster(tree, heights[at], "distance") - 1
        sizes = np.bincount(codes)
        grouped = sizes[codes] > 1
        if len(sizes) < 4 or grouped.mean() < 0.5 or np.sum(sizes > 1) < 3:
            continue
        same = np.equal.outer(codes, codes)
        inside = medians(np.where(same, distances, np.nan), axis=1)
        outside = np.where(same, np.inf, filled).min(axis=1)
        tightness = np.quantile(inside[grouped] / np.maximum(outside[grouped], 1e-12), 0.75)
        if tightness < _TIGHT:
            return np.asarray(codes, dtype=np.intp)
    return None
