"""Describes a study's samples, and flags the doubtful ones."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from depmt.core.errors import counted
from depmt.core.labels import labels
from depmt.core.limits import check_size
from depmt.core.types import Floats, Indices
from depmt.core.version import __version__
from depmt.model.study import Study
from depmt.quality.correction import removal_phrase, removed_columns
from depmt.quality.faults import (
    Fault,
    duplicates,
    fault_messages,
    outliers,
    poorly_measured,
    shifted,
    without_doubtful_swaps,
)
from depmt.quality.profile import (
    FEWEST_FEATURES,
    Profile,
    groupings,
    holds_codes,
    indicators,
    level_codes,
    profile_of,
    sheet_of,
)
from depmt.quality.swaps import label_swaps
from depmt.results.sample_check import SampleCheck

_MOST_VALUES = 2_000_000
_COMPONENTS = 5
_MOST_CODES = 6
_MOST_SWAP_COLUMNS = 20
_QUANTILES = {
    "low": 0.025,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "high": 0.975,
}


def examine(study: Study) -> SampleCheck:
    """Describe the samples of a study of logs. No warning is issued."""
    sheet, n_samples = sheet_of(study), study.values.shape[1]
    check_size("the samples' correlations", n_samples, n_samples)
    profile = profile_of(study, _MOST_VALUES)
    correlations = _correlations(profile)
    table = _table(study, profile, correlations[-1, :-1])
    faults = poorly_measured(table["n_values"].to_numpy(), study.depth)
    notes = [f"The samples were compared on {counted(len(profile.values), 'feature')}."]
    if len(profile.values) >= FEWEST_FEATURES:
        columns = groupings(sheet)
        levels = {name: indicators(codes) for name, (codes, _) in columns.items()}
        removed = removed_columns(profile, levels, levels)
        faults = _faults(profile, columns, removed) + faults
        notes += map(removal_phrase, removed)
    else:
        notes.append(f"It takes {FEWEST_FEATURES} to tell that a sample is out of place.")
    flags = ["; ".join(one.flag for one in faults if one.sample == at) for at in range(n_samples)]
    grave, mild = ([one for one in faults if one.grave == wanted] for wanted in (True, False))
    scores, explained = _components(profile)
    return SampleCheck(
        table.assign(flags=flags),
        scores,
        explained,
        pd.DataFrame(correlations[:-1, :-1], sheet.index, sheet.index),
        sheet,
        _associations(sheet, scores),
        str(study.options.get("scale_taken", "")),
        (*fault_messages(mild, sheet.index), *notes),
        tuple(fault_messages(grave, sheet.index)),
        {"version": __version__, "fit_options": study.options},
        study.inputs,
    )


def _faults(
    profile: Profile, columns: dict[str, tuple[Indices, list[str]]], removed: Collection[str]
) -> list[Fault]:
    faults = duplicates(profile) + outliers(profile, [codes for codes, _ in columns.values()], [])
    faults += shifted(profile)
    for name, grouping in list(columns.items())[:_MOST_SWAP_COLUMNS]:
        faults += [] if name in removed else label_swaps(profile, name, *grouping)
    return without_doubtful_swaps(faults)


def _table(study: Study, profile: Profile, correlation: Floats) -> pd.DataFrame:
    """Return all but the flags. Missing values are counted among the features that any has."""
    values, names = study.values, profile.names
    observed = ~np.isnan(values)
    n_values = observed.sum(axis=0)
    quantiles = [
        np.quantile(column[seen], list(_QUANTILES.values())) if seen.any() else [np.nan] * 5
        for column, seen in zip(values.T, observed.T, strict=True)
    ]
    distances = np.nan_to_num(profile.distances, nan=np.inf)
    nearest = np.where(np.isfinite(distances).any(axis=1), names[distances.argmin(axis=1)], "")
    columns = {
        "n_values": n_values,
        "missing": 1 - n_values / max(observed.any(axis=1).sum(), 1),
        "depth": np.nan if study.depth is None else study.depth,
        **dict(zip(_QUANTILES, np.array(quantiles).T, strict=True)),
        "shift": np.where(profile.observed.any(axis=0), profile.levels, np.nan),
        "correlation": correlation,
        "nearest": nearest,
    }
    return pd.DataFrame(columns, names.rename("sample"))


def _correlations(profile: Profile) -> Floats:
    """Return Pearson's correlations on the features that both samples have.

    The last row and column are those of the typical sample.
    """
    typical = np.nanmean(profile.values - profile.levels, axis=1, keepdims=True)
    values = np.hstack([profile.values, typical])
    seen = 1.0 * ~np.isnan(values)
    values = np.nan_to_num(values - (typical.mean() if len(typical) else 0))
    shared, sums = seen.T @ seen, values.T @ seen
    shared[shared < 3] = np.nan
    squares = (values**2).T @ seen - sums**2 / shared
    squares[squares <= 0] = np.nan
    products = values.T @ values - sums * sums.T / shared
    return np.asarray(np.clip(products / np.sqrt(squares * squares.T), -1, 1))


def _components(profile: Profile) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """Return principal components of the levelled values, scaled as a feature's differences."""
    values, n_samples = profile.centred, len(profile.names)
    products = values.T @ values / max(len(values), 1)
    total = np.trace(products)
    first = max(n_samples - _COMPONENTS, 0)
    if n_samples > 1000:  # with fewer, all the components take less time than this import
        from scipy.linalg import eigh

        variances, vectors = eigh(products, subset_by_index=(first, n_samples - 1))
    else:
        variances, vectors = (part[..., first:] for part in np.linalg.eigh(products))
    kept = np.flatnonzero(variances > 1e-10 * total)[::-1]
    scores = vectors[:, kept] * np.sqrt(variances[kept])
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(len(kept))])
    names = [f"PC{number + 1}" for number in range(len(kept))]
    return pd.DataFrame(scores, profile.names, names), pd.Series(variances[kept] / total, names)


def _associations(sheet: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Regress each component on each column: on its numbers if they measure, else on levels."""
    rows = []
    for name, column in sheet.items():
        codes, levels = level_codes(column)
        known = codes >= 0
        numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").to_numpy(float)
        many = len(levels) > min(_MOST_CODES, max(2, known.sum() / 2))
        if many and np.isfinite(numbers).all() and not holds_codes(column):
            terms = numbers[codes[known], None]
        else:
            terms = 1.0 * np.equal.outer(codes[known], np.arange(1, len(levels)))
        rank, df = terms.shape[1], known.sum() - terms.shape[1] - 1
        if rank < 1 or df < 1 or levels == labels(sheet.index):
            continue
        basis = np.linalg.qr(terms - terms.mean(axis=0))[0]
        for component, score in scores[known].items():
            centred = score.to_numpy() - score.mean()
            share = min(np.sum((centred @ basis) ** 2) / max(centred @ centred, 1e-300), 1.0)
            adjusted = max(1 - (1 - share) * (df + rank) / df, 0.0)
            p_value = special.betainc(df / 2, rank / 2, 1 - share)
            rows.append((str(name), component, adjusted, p_value))
    return pd.DataFrame(rows, columns=["column", "component", "r_squared", "p_value"])
