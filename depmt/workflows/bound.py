"""`bound`: how many of a chosen set of features changed, at least."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd

from depmt.core.checks import check_count, check_probability
from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import labels
from depmt.core.types import Flags
from depmt.inference.post_hoc.bounds import envelope_of, refit_of
from depmt.inference.unequal import Variances
from depmt.io.r.objects import from_r
from depmt.model.external import external_model
from depmt.model.fit import Fit, Fitted, check_fit
from depmt.model.term.fit import no_direction
from depmt.procedures.post_hoc import Envelope
from depmt.results.result import Result
from depmt.workflows.given.ids import flags_of, read_ids

_LEAST_CONFIDENCE, _MOST_CONFIDENCE = 0.5, 0.999
_FORMS = "selection must be ids of features, a file of them, a True or False for each, or a Result"


@overload
def bound(  # type: ignore[overload-overlap]
    fit: Fit, selection: Mapping[str, object], confidence: float = ..., *, seed: int = ...
) -> "pd.Series[int]": ...
@overload
def bound(fit: Fit, selection: object, confidence: float = ..., *, seed: int = ...) -> int: ...
def bound(
    fit: Fit, selection: object, confidence: float = 0.9, *, seed: int = 0
) -> "int | pd.Series[int]":
    """Return a number of the selected features that changed, at least, with this confidence.

    The confidence holds for all selections at once, so they may be chosen after seeing the results,
    and there may be any number of them.

    Parameters
    ----------
    fit : Fit
    selection : ids, a file with one on each line, a flag for every feature, or a Result
        A Result stands for its discoveries. A feature that was not tested adds nothing. A dict of
        selections gives a Series of their bounds.
    confidence : float
        From 0.5 to 0.999.
    seed : int
        For the rearrangements. Keep one seed and one confidence for all the selections of a fit:
        they then share one calibration, which is made once.

    Returns
    -------
    int

    Notes
    -----
    This is the calibration of Blanchard, Neuvial and Roquain (2020), on the moderated t-statistics.
    Samples or subjects are shuffled, within the levels of categorical covariates, and paired
    differences get random signs. That is exact if an unchanged feature has the same distribution
    in both groups. It is approximate with a continuous covariate, and for groups of unequal
    variance, which are resampled apart. A change is one in either direction, beyond `min_effect`.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using
    reference families. Ann Stat 48:1281-1303.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> strongest = fit.table["p_value"].nsmallest(50).index
    >>> 0 < depmt.bound(fit, strongest, confidence=0.9) <= 50
    True
    """
    fitted, seed = check_fit(fit), check_count("seed", seed)
    if fitted.of_term:
        raise no_direction("The bound, which rearranges the two sides of a contrast,")
    level = check_probability("confidence", confidence)
    if not _LEAST_CONFIDENCE <= level <= _MOST_CONFIDENCE:
        raise InputError(
            f"confidence must lie between {_LEAST_CONFIDENCE} and {_MOST_CONFIDENCE}; got "
            f"{level:g}. For a chance of 10% that any bound is wrong, give 0.9."
        )
    several = selection if isinstance(selection, Mapping) else {"": selection}
    ids = pd.Index(labels(fitted.table.index))
    chosen = {name: selected(one, ids) for name, one in several.items()}
    envelope = fitted.remembered((bound, level, seed), lambda: _envelope(fitted, level, seed))
    found = {name: envelope.at_least(flags) for name, flags in chosen.items()}
    return pd.Series(found, dtype=int, name="at_least") if several is selection else found[""]


def _envelope(fit: Fitted, confidence: float, seed: int) -> Envelope:
    refit = refit_of(Variances(fit))
    if refit is not None and fit.study is not None:
        return envelope_of(refit, fit.study.values, confidence, seed)
    if model := external_model(fit):
        raise InputError(
            f"A bound repeats the tests on rearranged samples, and depmt cannot run {model}. Give "
            "the data themselves to depmt.fit; the selection can still come from anywhere."
        )
    raise InputError(
        "A bound repeats the tests on rearranged samples, so it needs the expression matrix, which "
        "a limma fit or a result table does not hold. Give expression too, or use depmt.fit."
    )


def selected(selection: object, ids: pd.Index) -> Flags:
    """Flag the chosen rows, given their labels. An id that repeats stands for all its rows."""
    given: Any = from_r(selection)
    if isinstance(given, Result):
        given = pd.Series(given.rejected, given.table.index)
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_file(given, ids)):
        given = read_ids(Path(given), ids)
    elif np.isscalar(given):
        given = [given]
    if not pd.api.types.is_list_like(given) or isinstance(given, Mapping | pd.DataFrame):
        raise InputError(f"{_FORMS}; got a {type(given).__name__}. For a table, give its index.")
    values = given if isinstance(given, pd.Series) else list(given)
    if any(map(pd.api.types.is_list_like, values)):
        raise InputError(f"{_FORMS}; got several lists. Give those as a dict, each with a name.")
    flags = flags_of("selection", values, ids)
    return _by_id(labels(values), ids) if flags is None else flags


def _is_file(text: str, ids: pd.Index) -> bool:
    return text not in ids and os.path.isfile(text)  # noqa: PTH113 (it never raises)


def _by_id(wanted: list[str], ids: pd.Index) -> Flags:
    if len(wanted) == len(ids) > 2 and set(wanted) <= {"0", "1"}:
        raise InputError("selection holds a 0 or 1 for each feature. Give True or False instead.")
    if unknown := sorted(one for one in set(wanted) if one not in ids):
        raise InputError(
            f"The fit lacks {len(unknown):,} of the {counted(len(set(wanted)), 'selected id')}: "
            f"{listing(unknown, 5)}. Its own look like {listing(ids, 3)}. Leave out those that "
            "were not measured."
        )
    return np.asarray(ids.isin(wanted))
