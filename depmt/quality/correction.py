"""Finds the columns of the sheet whose differences were taken out of the values already.

Batch correction leaves the batches' means closer than noise would, and the tests then take for
granted what was only estimated (Nygaard, Rødland and Hovig 2016).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from depmt.core.errors import Caution
from depmt.core.types import Floats
from depmt.model.design.matrix import Design
from depmt.preprocess.normalization import contrast_direction
from depmt.quality.profile import Profile

# Mean squares between the levels, over those of noise: after a shrunken correction, such as
# ComBat's, and after an exact one.
_REMOVED, _EXACTLY = 0.5, 1e-3
# A contrast whose variance is understated by less than this factor gets a note, and no warning.
_MATTERS = 1.2
_MOST_COLUMNS, _RANK = 20, 1e-8


@dataclass(frozen=True)
class Removal:
    """An orthonormal basis of a column's differences, and how they were taken out."""

    basis: Floats
    exact: bool


def removed_columns(
    profile: Profile, columns: Mapping[str, Floats], terms: Mapping[str, Floats]
) -> dict[str, Removal]:
    """Return those of the `columns` of indicators along which the samples vary less than noise.

    A correction may have spared none of the `terms`, one of them, or all.
    """
    if not columns:
        return {}
    values = profile.centred[profile.precise]
    values = values - values.mean(axis=0)
    values = values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-12)
    products, rank = values.T @ values, min(len(values), values.shape[1] - 1)
    typical = np.median(np.linalg.eigvalsh(products)[-rank:])
    squares = np.diag(products)
    apart = np.add.outer(squares, squares) - 2 * products + np.diag(np.full(len(squares), np.inf))
    own_noise, found = apart.min(axis=1) / 2, {}

    def share(basis: Floats, quietest: float) -> float:
        """Set the mean square against two measures of noise, and keep the less striking ratio."""
        if not 0 < (df := basis.shape[1]) < rank - 1:
            return np.inf
        between = np.trace(basis.T @ products @ basis) / df
        if between > _REMOVED * typical + _RANK:
            return np.inf
        rest = np.eye(len(basis)) - basis @ basis.T
        # Technical replicates differ little too.
        quiet = np.quantile(np.linalg.eigvalsh(rest @ products @ rest)[df - rank :], 0.25)
        noise = min(quiet, quietest)
        return float(between / noise) if noise > _RANK else np.inf

    for name, indicators in list(columns.items())[:_MOST_COLUMNS]:
        if np.sum(indicators.sum(axis=0) > 1) < 2:
            continue
        # Pooled controls lie at the mean of the others, but then they are close to each other too.
        quietest = np.min(own_noise @ indicators / indicators.sum(axis=0))
        others = [term for other, term in terms.items() if other != name][:_MOST_COLUMNS]
        spared = [[], *([one] for one in others), *[others] * (len(others) > 1)]
        least = min(share(_beyond(indicators, some), quietest) for some in spared)
        if least < _REMOVED:
            found[name] = Removal(_beyond(indicators, []), least < _EXACTLY)
    return found


def correction_notes(
    removed: Mapping[str, Removal], design: Design, terms: Mapping[str, Floats]
) -> tuple[str, ...]:
    """Say what each removal means for a contrast. `terms` are the sheet's columns in its design."""
    notes: tuple[str, ...] = ()
    for name, removal in removed.items():
        basis, start = removal.basis, removal_phrase(name)
        direction = _beyond(contrast_direction(design, len(basis))[:, None], [])
        if name not in terms:
            df = max(len(design.columns) - design.columns.shape[1], 1)
            kept = (1 - np.sum((direction.T @ basis) ** 2)) * (1 - basis.shape[1] / df)
            remedy = f"Analyse the uncorrected values, with {name!r} as a covariate (--covariate)."
            if kept < 1 / _MATTERS:
                harm = "The tests do not allow for that, so their p-values are not to be trusted."
                notes += (Caution(f"{start} {harm} {remedy}"),)
            else:
                notes += (f"{start} That matters little here, as the contrast is balanced in it.",)
        elif np.linalg.norm(direction.T @ basis) < 1e-6:  # or else it is what is tested
            others = [term for other, term in terms.items() if other != name]
            shared = _beyond(np.hstack([direction, *others]), []).T @ basis
            tied = shared.size and 1 - np.linalg.norm(shared, 2) ** 2 < 1 / _MATTERS
            if tied and not removal.exact:
                harm = "Having it in the design undoes most of the harm, but not any rescaling."
                notes += (Caution(f"{start} {harm} Analyse the uncorrected values instead."),)
            else:
                notes += (f"{start} It is in the design, so the tests allow for that.",)
    return notes


def removal_phrase(name: str) -> str:
    """Return the sentence that reports a removal."""
    return (
        f"The effect of {name!r} seems to have been removed already, as by a batch correction: its "
        "levels differ less than noise would make them."
    )


def _beyond(columns: Floats, others: list[Floats]) -> Floats:
    """Return an orthonormal basis of what a constant and `others` leave of some columns."""
    known = np.hstack([np.ones((len(columns), 1)), *others])
    left = columns - known @ np.linalg.lstsq(known, columns, rcond=None)[0]
    basis, lengths, _ = np.linalg.svd(left, full_matrices=False)
    return np.asarray(basis[:, lengths > _RANK * np.linalg.norm(columns)])
