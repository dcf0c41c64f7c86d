"""Warns when the samples' levels differ enough to matter."""

import numpy as np

from depmt.core.errors import Caution
from depmt.core.subsample import some_rows
from depmt.model.design.matrix import Design
from depmt.model.study import Study
from depmt.preprocess.normalization import CommonShift, common_shift, contrast_direction, medians
from depmt.quality.profile import Profile
from depmt.quality.slips import is_against_zero

# A shorter list may well be a panel whose features all change.
_FEWEST_FEATURES = 100
_MOST_FEATURES, _PLENTY = 3000, 10_000
_ACCEPT = 'If the difference is real, say so with normalize="none".'


def loading_notes(study: Study, design: Design, profile: Profile) -> tuple[str, ...]:
    """Look for levels that scatter, and for a shift of most features along the contrast."""
    method = study.options.get("normalize")
    if method in ("none", "stable") or study.own_factors or len(profile.values) < _FEWEST_FEATURES:
        return ()
    rows = slice(None, None, -(-len(profile.values) // _MOST_FEATURES))
    values, n_samples = profile.values[rows], len(profile.names)
    scatter, found = _scatter(profile, design, rows), common_shift(values, design)
    shift = found.shift if found is not None and _matters(found, scatter) else 0.0
    effect, against_zero = shift * design.effect_scale, is_against_zero(design, n_samples)
    normalised = method is not None or study.depth is not None
    # In ratios and scores, a factor that all features share is as likely a cause as loading.
    relative = scatter > 1 and abs(np.nanmedian(values)) < 3 * profile.noise
    if scatter > (2 if relative else 1) and not normalised:
        return (Caution(_of_scatter(profile, 0.0 if against_zero else effect)),)
    if not shift:
        return ()
    if against_zero:
        return (
            f"Most features share an effect of about {effect:+.2g}. If that comes from unequal "
            'loading or mixing, and is not real, remove it with normalize="stable".',
        )
    of_medians = np.nan_to_num(medians(study.values[some_rows(len(study.values), _PLENTY)], 0))
    levelled = abs(of_medians @ contrast_direction(design, n_samples)) < abs(shift) / 3
    return (Caution(_along_contrast(effect, normalised or bool(levelled))),)


def _scatter(profile: Profile, design: Design, rows: slice) -> float:
    """Return the spread of the levels that the design leaves, over the typical feature's."""
    squares = np.sum(design.residuals(profile.centred[rows]) ** 2, axis=1)
    noise = np.sqrt(np.median(squares / profile.observed[rows].mean(axis=1)))
    spread = np.linalg.norm(design.residuals(profile.levels[None, :]))
    return float(spread / noise) if noise > 1e-6 * profile.noise else 0.0


def _of_scatter(profile: Profile, effect: float) -> str:
    levels = profile.levels
    low, high = profile.names[int(levels.argmin())], profile.names[int(levels.argmax())]
    along = f" It gives most features an effect of about {effect:+.2g}." if effect else ""
    return (
        f"The samples' levels differ by up to {np.ptp(levels):.2g} on the log scale, from "
        f"{str(low)!r} to {str(high)!r}, which is more than the features' own noise: the loading "
        f'seems unequal, and the table not normalised.{along} Use normalize="median", or "stable" '
        f"if many features change one way (--normalize). {_ACCEPT}"
    )


def _matters(found: CommonShift, scatter: float) -> bool:
    """Judge a shift against the spread of the effects, which is wide where much really changes.

    Half of that spread doubles the unchanged features beyond three standard errors. More is asked
    of few features, whose mode is unsure, and of levels that also scatter within the groups.
    """
    least = max(0.5 + min(scatter, 1) / 2, 8 / np.sqrt(found.n_features))
    return bool(abs(found.shift) > least * found.spread > 0)


def _along_contrast(shift: float, normalised: bool) -> str:
    start = f"Most features share an effect of about {shift:+.2g}"
    if normalised:
        return (
            f"{start}: the samples' levels are off, as happens in normalising when many features "
            "change one way. Those that did not change will be reported. Centre on them with "
            f'normalize="stable" (--normalize stable). {_ACCEPT}'
        )
    return (
        f"{start}: the samples' levels differ along the contrast, as they do with unequal loading. "
        'Features that did not change will be reported. Use normalize="stable" or "median" '
        f"(--normalize). {_ACCEPT}"
    )
