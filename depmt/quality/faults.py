"""Finds the samples that are duplicated, outlying, shifted or poorly measured."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import abridged
from depmt.core.types import Floats, Indices
from depmt.preprocess.normalization import medians
from depmt.quality.profile import FEWEST_FEATURES, Profile

# Squared distances, as multiples of the typical sample's from its neighbours.
_COPY, _NEAR_COPY, _FAR, _VERY_FAR = 1e-3, 0.1, 2.5, 5
_MOST_NEIGHBOURS = 10
_MOST_OUTLYING = 0.25
# Of the typical sample's values or reads: few, and next to none.
_FEW = {"values": (1 / 3, 1 / 20), "reads": (1 / 10, 1 / 50)}
_REMEDIES = {
    "duplicate": (
        "A duplicated sample counts twice, and gives false discoveries. Leave a copy out of the "
        "sheet, or, if they are two runs of one sample, say so with subject (--subject)."
    ),
    "outlying": (
        "An outlying sample hides real changes. If it failed, leave it out of the sheet; or give "
        'it less weight with variance="by-sample".'
    ),
    "swap": "This is a likely label swap: compare the sheet with the laboratory's records.",
    "shifted": "Normalising removes such a shift (--normalize).",
    "few values": "Consider leaving it out of the sheet.",
    "few reads": "Consider leaving it out of the sheet.",
    "nearly empty": (
        "It is nearly empty, so its values are mostly noise or a floor, which can both hide "
        "changes and make false ones. Leave it out of the sheet."
    ),
}


@dataclass(frozen=True)
class Fault:
    """A sample's position, its flag, and whether the fault probably makes a result wrong.

    `detail` completes a sentence that begins with the sample's name, or is empty if another
    sample's fault has said it.
    """

    sample: int
    kind: str
    flag: str
    detail: str
    grave: bool = False


def fault_messages(faults: list[Fault], names: pd.Index) -> list[str]:
    """Return a message for each kind of fault, with the samples' names and the remedy."""
    messages = []
    for kind, remedy in _REMEDIES.items():
        found = [
            f"{str(names[fault.sample])!r} {fault.detail}"
            for fault in faults
            if fault.kind == kind and fault.detail
        ]
        if found:
            messages.append(f"Sample {abridged(found, 10)}. {remedy}")
    return messages


def without_doubtful_swaps(faults: list[Fault]) -> list[Fault]:
    """An outlier is like no level, so which it is nearer to says nothing of its label."""
    outlying = {fault.sample for fault in faults if fault.kind == "outlying"}
    return [fault for fault in faults if fault.kind != "swap" or fault.sample not in outlying]


def duplicates(profile: Profile, units: Indices | None = None) -> list[Fault]:
    """Flag copies, rescaled or with a little noise. Runs of one of the `units` may be close."""
    distances = np.nan_to_num(profile.distances, nan=np.inf)
    if len(distances) < 3:
        return []
    closest = distances.argmin(axis=1)
    nearest, second = np.partition(distances, 1, axis=1)[:, :2].T
    usual = np.median(distances[np.isfinite(distances)]) if np.isfinite(nearest).any() else 0.0
    faults: list[Fault] = []
    suspect = (nearest < second / 4) | (nearest < _COPY * usual)
    for at in np.flatnonzero(suspect & (nearest < usual)):
        other = closest[at]
        rest = np.delete(nearest, [at, other])
        near = nearest[at] < min(_NEAR_COPY * np.median(rest), second[at] / 4)
        seen = profile.observed[:, [at, other]]
        # A copy also has its values in the same features.
        near &= seen.all(axis=1).sum() >= max(FEWEST_FEATURES, 0.75 * seen.any(axis=1).sum())
        exact = nearest[at] < _COPY * min(usual, 10 * second[at] + 1e-2 * usual)
        if exact or (near and (units is None or units[at] != units[other])):
            name = profile.names[other]
            detail = f"has {'' if exact else 'nearly '}the same values as {str(name)!r}"
            if closest[other] == at and any(fault.sample == other for fault in faults):
                detail = ""
            faults.append(Fault(int(at), "duplicate", f"duplicate of {name}", detail, True))
    return faults


def outliers(
    profile: Profile, groupings: Iterable[Indices], design: Iterable[Indices]
) -> list[Fault]:
    """Flag the samples that are far from even their nearest neighbours.

    A small level of one of the `groupings` may lie apart, and one of the `design` vary more.
    """
    distances, n_samples = profile.distances, len(profile.names)
    if n_samples < 4:
        return []
    most = min(max(n_samples // 4, 2), _MOST_NEIGHBOURS)
    apart = _from_neighbours(distances, most)
    if not (apart > 0).any():
        return []
    typical = np.median(apart[apart > 0])
    spread = 1.4826 * np.median(np.abs(np.log(apart[apart > 0] / typical)))
    for codes in groupings:
        fellows = np.equal.outer(codes, codes) & (codes >= 0)
        apart = np.fmin(apart, _from_neighbours(np.where(fellows, distances, np.nan), most))
    ratios = apart / typical
    far = ratios > max(_FAR, np.exp(3 * spread))
    if not far.any() or far.mean() > _MOST_OUTLYING:
        return []
    noise = _own_noise(profile)
    grave = (ratios > _VERY_FAR) & (noise > _FAR)
    for codes in design:
        fellows = np.equal.outer(codes, codes) & ~np.eye(n_samples, dtype=bool)
        # In a group that is merely more variable, the others are as far, or as noisy.
        for measure in (ratios, noise):
            usual = medians(np.where(fellows, measure, np.nan), axis=1)
            grave &= ~((fellows.sum(axis=1) > 1) & (measure < _FAR * usual))
    return [
        Fault(
            int(at),
            "outlying",
            "outlying",
            f"is {np.sqrt(ratios[at]):.1f} times as far from its neighbours as is usual",
            bool(grave[at]),
        )
        for at in np.flatnonzero(far)
    ]


def _from_neighbours(distances: Floats, most: int) -> Floats:
    return medians(np.sort(distances, axis=1)[:, :most], axis=1)


def _own_noise(profile: Profile) -> Floats:
    """Return what no mixture of the other samples explains of each, over the typical sample's.

    A sample that is only extreme on a factor that all of them share has little.
    """
    values = profile.centred[profile.precise]
    products = values.T @ values
    size = np.median(np.diag(products))
    unexplained = 1 / np.diag(np.linalg.inv(products + size * (1 + 0.02 * np.eye(len(products)))))
    return np.asarray(unexplained / np.median(unexplained))


def shifted(profile: Profile) -> list[Fault]:
    """Flag a level that stands out from the others', by more than a feature's noise."""
    levels = profile.levels
    if len(levels) < 3:
        return []
    limit = max(4 * 1.4826 * np.median(np.abs(levels)), 1.5 * profile.noise, 0.3)
    return [
        Fault(
            int(at),
            "shifted",
            "shifted",
            f"lies {abs(levels[at]):.2g} {'above' if levels[at] > 0 else 'below'} the typical "
            "sample, on the log scale",
        )
        for at in np.flatnonzero(np.abs(levels) > limit)
    ]


def poorly_measured(n_values: Indices, depth: Floats | None) -> list[Fault]:
    """Flag a sample with far fewer values, or reads, than the typical one."""
    unit, amounts = ("values", n_values) if depth is None else ("reads", depth)
    flag, usual, faults = f"few {unit}", np.median(amounts), []
    few, next_to_none = (share * usual for share in _FEW[unit])
    for at in np.flatnonzero(amounts < few):
        detail = f"has {amounts[at]:,.0f} {unit}, where {usual:,.0f} is usual"
        # A sample with no value at all takes no part in any test.
        grave = bool(amounts[at] < next_to_none and (amounts[at] or depth is not None))
        faults.append(Fault(int(at), "nearly empty" if grave else flag, flag, detail, grave))
    return faults
