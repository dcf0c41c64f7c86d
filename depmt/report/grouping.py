"""How samples are set side by side, or coloured: by a column of the sheet, or by the contrast."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import unknown
from depmt.core.labels import labels, resolved
from depmt.core.types import Floats
from depmt.quality.profile import holds_codes
from depmt.report.features import needed_values
from depmt.report.style import SERIES
from depmt.results.measurements import Measurements
from depmt.results.result import Result
from depmt.results.summary import is_f_test

# A column with no more different numbers than this holds codes, such as those of batches.
_MOST_CODES = 6
_MISSING = "no value"


@dataclass(frozen=True)
class Grouping:
    """Each sample's place: the number of its level, or with no `levels` a value or NaN."""

    name: str
    places: Floats
    levels: list[str]

    def plain(self) -> dict[str, Any]:
        """Return it for the page's script."""
        places = [float(place) if np.isfinite(place) else None for place in self.places]
        return {"name": self.name, "places": places, "levels": self.levels}


def with_categories(result: Result) -> Measurements:
    """Return a result's values, with the columns that its design took as categories marked so."""
    measured, options = needed_values(result), result.details.get("fit_options") or {}
    formula = str(options.get("design") or "")
    named = [result.details.get("group"), options.get("pair"), options.get("subject")]
    named += [options.get("group")] * (not formula)
    named += re.findall(r"\bC\(\s*`?(.+?)`?\s*[,)]", formula)
    kinds = {name: "category" for name in measured.sheet.columns if str(name) in named}
    return replace(measured, sheet=measured.sheet.astype(kinds))


def by_column(sheet: pd.DataFrame, name: object, as_levels: bool = False) -> Grouping:
    """Group the samples by a column of the sheet."""
    names = labels(sheet.columns)
    if (found := resolved(str(name), names)) not in names:
        raise unknown("column of the sample sheet", name, names)
    column = sheet.iloc[:, names.index(found)]
    as_levels, column = as_levels or holds_codes(column), column.astype(object)
    numbers = pd.to_numeric(column, errors="coerce")
    if not as_levels and numbers.count() == column.count() and numbers.nunique() > _MOST_CODES:
        return Grouping(found, numbers.to_numpy(dtype=float), [])
    return _of_levels(found, labels(column.where(column.notna(), _MISSING)))


def by_contrast(measured: Measurements, details: dict[str, Any]) -> Grouping:
    """Group the samples as the comparison does: of two levels, the tested one comes last."""
    sheet, weights = measured.sheet, measured.weights
    options = dict(details.get("fit_options") or {})
    formula = options.get("design")
    group = details.get("group") or (None if formula else options.get("group"))
    if group in sheet.columns:
        found = by_column(sheet, group, as_levels=True)
    else:
        # Only a design is known, so take the column, or the two, that the contrast follows best.
        names = [name for name in labels(sheet.columns) if not formula or name in formula]
        choices = [by_column(sheet, name) for name in names]
        if formula and re.search("[:*/]", formula):
            choices += [
                _crossed(one, other)
                for one, other in itertools.combinations(choices, 2)
                if one.levels and other.levels
            ]
        choices = [one for one in choices if _explained(one, weights) > 0.5]
        found = max(choices or [_by_side(weights)], key=lambda one: _explained(one, weights))
    if len(found.levels) == 2 and weights @ (found.places - found.places.mean()) < 0:
        return Grouping(found.name, 1 - found.places, found.levels[::-1])
    return found


def as_compared(result: Result) -> tuple[Grouping, Grouping | None]:
    """Return what to set a result's samples along, and for an interaction what to split them by."""
    measured, options = with_categories(result), result.details.get("fit_options") or {}
    sheet, found = measured.sheet, []
    if is_f_test(result.table) and options.get("design"):
        # A term's columns are named for its coefficients, as in effect_virus[T.b]:ns(hours, 3)[1].
        parts = [str(one)[7:] for one in result.table.columns if str(one).startswith("effect_")]
        tested = re.sub(r"\[.*?\]", "", " ".join(parts))
        names = [
            one
            for one in labels(sheet.columns)
            if re.search(rf"(?<![\w.]){re.escape(one)}(?![\w.(])", tested)
        ]
        found = [_as_modelled(sheet, name) for name in names]
    if not found:
        return by_contrast(measured, result.details), None
    # Time goes along the axis; of two categories, the one with more levels.
    across, *others = sorted(found, key=lambda one: -(len(one.levels) or np.inf))
    return across, next((one for one in others if 1 < len(one.levels) <= len(SERIES)), None)


def _as_modelled(sheet: pd.DataFrame, name: str) -> Grouping:
    """A formula takes numbers as a quantity, however few they are, unless they are in C()."""
    column = sheet.iloc[:, labels(sheet.columns).index(name)]
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if (
        isinstance(column.dtype, pd.CategoricalDtype)
        or numbers.isna().any()
        or numbers.nunique() < 3
    ):
        return by_column(sheet, name, as_levels=True)
    return Grouping(name, numbers.to_numpy(dtype=float), [])


def by_choice(result: Result, column: object) -> Grouping:
    """Group a result's samples by the column that the user named, or else as it compares them."""
    if column is None:
        return as_compared(result)[0]
    return by_column(with_categories(result).sheet, column)


def by_unit(measured: Measurements, details: dict[str, Any]) -> Grouping | None:
    """Group the samples by their pair or subject, if any two share one."""
    options = details.get("fit_options") or {}
    if (name := options.get("pair") or options.get("subject")) in measured.sheet.columns:
        return by_column(measured.sheet, name, as_levels=True)
    codes, distinct = pd.factorize(measured.units)
    return _of_levels("pair", labels(codes + 1)) if len(distinct) < len(codes) else None


def _of_levels(name: str, cells: list[str]) -> Grouping:
    def naturally(level: str) -> tuple[bool, list[int | str]]:
        parts = re.split("([0-9]{1,18})", level.casefold())
        return level == _MISSING, [int(one) if at % 2 else one for at, one in enumerate(parts)]

    levels = sorted(sorted(set(cells)), key=naturally)
    return Grouping(name, pd.Index(levels).get_indexer(pd.Index(cells)).astype(float), levels)


def _crossed(one: Grouping, other: Grouping) -> Grouping:
    cells = [
        f"{one.levels[int(first)]}, {other.levels[int(second)]}"
        for first, second in zip(one.places, other.places, strict=True)
    ]
    return _of_levels(f"{one.name}, {other.name}", cells)


def _by_side(weights: Floats) -> Grouping:
    rounded = np.round(weights / np.abs(weights).max(), 6)
    if len(np.unique(rounded)) > _MOST_CODES:
        return Grouping("weight in the contrast", weights, [])
    if (rounded > 0).all():
        return Grouping("samples", np.zeros(len(weights)), ["all"])
    sides = np.array(["reference", "neither", "tested"])[np.sign(rounded).astype(int) + 1]
    return _of_levels("side of the contrast", sides.tolist())


def _explained(grouping: Grouping, weights: Floats) -> float:
    """Return the adjusted R squared of the contrast's weights on a grouping."""
    places, n_terms = grouping.places, len(grouping.levels) or 2
    if not np.isfinite(places).all() or n_terms >= len(places) or np.ptp(weights) < 1e-9:
        return 0.0
    if grouping.levels:
        fitted = pd.Series(weights).groupby(places).transform("mean").to_numpy()
    else:
        fitted = np.polynomial.Polynomial.fit(places, weights, 1)(places)
    return float(1 - np.var(weights - fitted, ddof=n_terms) / np.var(weights, ddof=1))


def jitter(measured: Measurements) -> Floats:
    """Return a small step aside for each sample, the same for those of one pair or subject."""
    return np.asarray((measured.units * 0.618034 % 1 - 0.5) * 0.5)
