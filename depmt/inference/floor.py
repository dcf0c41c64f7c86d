"""Rows at a floor: many features that hold the same values, as if nothing was measured in them.

Imputed minima, the empty rows of voom and a common floor after centring all make them. They are
copies of one row, so they form a factor with no noise. That collapses the variance prior and the
empirical null, and the other features then look changed.
"""

from dataclasses import replace

import numpy as np

from depmt.core.errors import counted
from depmt.core.sorting import stable_order
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Flags, Floats
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel
from depmt.model.subjects.fit import with_df_of_subjects

# A floor has at least this share of the features, and so many.
_LEAST_SHARE, _LEAST_ROWS = 0.02, 10
# Its rows lie so many times nearer to it, in squared distance, than a variable feature does.
_NEARER = 1000


def at_floor(model: LinearModel) -> Flags:
    """Flag the tested features that are copies of one row, but for a constant and slight noise."""
    m, n = model.residuals.shape
    least, none = max(int(_LEAST_SHARE * m), _LEAST_ROWS), np.zeros(m, dtype=bool)
    if not n or m < 2 * least:
        return none

    def values(rows: slice | np.ndarray) -> Floats:
        along = np.outer(model.coefficient[rows], model.columns[:, -1]) * model.observed[rows]
        return np.asarray(model.residuals[rows] + along)

    # Copies have one length, so they are the tightest run of the rows in order of length.
    lengths = np.sqrt(model.sum_of_squares + model.coefficient**2)
    order = stable_order(lengths)
    start = np.argmin(lengths[order[least - 1 :]] - lengths[order[: m - least + 1]])
    run = values(order[start : start + least])
    floor = np.median(run, axis=0)
    widest = (lengths[order[m * 9 // 10]] + np.linalg.norm(floor)) ** 2 / _NEARER
    if np.sum((run - floor) ** 2, axis=1).min() > widest:  # spares most tables a pass over all rows
        return none
    distance = stacked_by_rows(lambda rows: np.sum((values(rows) - floor) ** 2, axis=1), (m, n))
    radius = np.quantile(distance, 0.9) / _NEARER
    near = distance <= radius
    # Features that merely vary little have many more that vary a little more.
    apart = near.sum() >= max(least, np.sum(~near & (distance <= 10 * radius)))
    return near if apart and not near.all() else none


def above_floor(fit: Fitted) -> Fitted:
    """Return the fit with no row at a floor among its tested features, nor in its prior."""
    if not (floor := at_floor(fit.model)).any():
        return fit
    kept, tested = ~floor, fit.model.tested.copy()
    tested[tested] = kept

    def of_kept(values: float | Floats) -> float | Floats:
        return values[kept] if isinstance(values, np.ndarray) else values

    model = fit.model.subset(kept)
    moderated = model.prior.apply(model.sum_of_squares, model.residual_df)
    model = replace(model, tested=tested, moderated=moderated)
    if fit.design is not None and fit.design.subjects is not None:
        model = with_df_of_subjects(model)
    note = (
        f"{counted(int(floor.sum()), 'feature')} sit at a floor: they have the same values, as "
        "imputed minima or genes with no reads do. They cannot be discoveries, and the other "
        "features are tested without them."
    )
    return replace(
        fit,
        model=model,
        notes=(note, *fit.notes),
        effect_scale=of_kept(fit.effect_scale),
        min_effect=of_kept(fit.min_effect),
        memory={},
        shared={},
    )
