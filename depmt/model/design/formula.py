"""Model matrices from formulas. Only a formula that the user wrote is ever evaluated."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from depmt.core.checks import check_count, check_numbers
from depmt.core.errors import InputError, unknown
from depmt.core.labels import labels
from depmt.core.splines import natural_b_splines
from depmt.core.types import Floats
from depmt.model.design.terms import Groups, Terms, two_groups, typed_column

# In a Python term: a name in backticks, a string to be skipped, or a bare name that is not called.
_NAME = re.compile(r"""`([^`]*)`|"[^"]*"|'[^']*'|(?<![\w.])(\w+)\b(?!\s*\()""")


def formula_columns(formula: str, sheet: pd.DataFrame) -> list[str]:
    """Return the columns of the sheet that a formula uses."""
    from formulaic import Formula, SimpleFormula

    try:
        parsed = Formula(formula)
    except Exception as error:  # formulaic also passes on the errors of Python's own parser
        raise _formula_error(formula, error) from None
    if not isinstance(parsed, SimpleFormula):
        raise InputError(
            f"The formula {formula!r} must have a right-hand side only, as in '~ group + age'."
        )
    # formulaic's own list of required variables cuts names at a dot and misses those in splines.
    used = set()
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method is factor.EvalMethod.LOOKUP and factor.expr not in sheet.columns:
            raise unknown("column of the sample sheet", factor.expr, sheet.columns)
        used.add(factor.expr)
        if factor.eval_method is factor.EvalMethod.PYTHON:
            used.update(names_in(factor.expr))
    return [name for name in sheet.columns if name and name in used]


def names_in(expression: str) -> list[str]:
    """Return the names that a Python expression looks up."""
    return [quoted or bare for quoted, bare in _NAME.findall(expression)]


def formula_matrix(formula: str, sheet: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Evaluate a formula on a sheet whose named columns have no missing value.

    The matrix's `attrs["terms"]` names the term behind each column.
    """
    from formulaic import model_matrix

    data = sheet.copy()
    for name in columns:
        declared = re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", formula)
        data[name] = typed_column(sheet[name], categorical=declared is not None)
    try:
        with np.errstate(all="ignore"):
            matrix = model_matrix(formula, data, context={"ns": _ns}, na_action="raise")
    except Exception as error:  # a term is a Python expression, and can raise anything
        raise _formula_error(formula, error) from None
    found = pd.DataFrame(np.asarray(matrix, dtype=float), sheet.index, list(matrix.columns))
    found.attrs["terms"] = [
        str(one.term) for one in matrix.model_spec.structure for _ in one.columns
    ]
    return found


def _ns(x: pd.Series, df: int | None = None, knots: object = None) -> dict[int, Floats]:
    """R's natural spline, with its columns numbered from 1 as there."""
    if not pd.api.types.is_numeric_dtype(x):
        raise InputError("ns needs a column of numbers.")
    values = np.asarray(x, dtype=float)
    if knots is None:
        count = max(check_count("df of ns", 1 if df is None else df), 1)
        knots = np.quantile(values, np.linspace(0, 1, count + 1)[1:-1])
    inner, distinct = np.sort(np.ravel(check_numbers("knots", knots))), np.unique(values)
    if len(inner) + 1 >= len(distinct) or np.any((inner <= distinct[0]) | (inner >= distinct[-1])):
        raise InputError(
            f"ns has too few different values ({len(distinct)}) for {len(inner) + 1} degrees of "
            "freedom, or a knot that is not between them. Lower df, or give knots."
        )
    return dict(enumerate(natural_b_splines(values, inner).T, 1))


def formula_groups(formula: str, sheet: pd.DataFrame, tested: Sequence[str]) -> Groups | None:
    """Return the combinations of the categories behind some columns of a formula's matrix."""
    # formulaic names a category's column FACTOR[LEVEL], and joins an interaction's with colons.
    factors = [
        name
        for name in formula_columns(formula, sheet)
        if any(
            re.search(rf"(^|:)({re.escape(name)}|C\(\s*`?{re.escape(name)}`?\s*(,.*)?\))\[", column)
            for column in tested
        )
    ]
    if not factors:
        return None
    cells = [":".join(cell) for cell in zip(*(labels(sheet[one]) for one in factors), strict=True)]
    return Groups(":".join(factors), np.array(cells))


def with_direction(terms: Terms, of_column: Sequence[str], sheet: pd.DataFrame) -> Terms:
    """If a contrast is one level of a factor less another, say so. `of_column` names the terms."""
    tested = {term for term, weight in zip(of_column, terms.contrast, strict=True) if weight}
    term = tested.pop()
    factor = found[1] if (found := re.fullmatch(r"C\(\s*`?([^`,)]+)`?.*\)", term)) else term
    own = np.array(of_column) == term
    # Within an interaction, the sizes of the whole groups would mislead.
    interacts = any(term in other.split(":") for other in of_column if other != term)
    if tested or interacts or factor not in sheet or "[" not in terms.sources[int(own.argmax())]:
        return terms
    groups = labels(sheet[factor])
    coding = dict(zip(groups, terms.matrix[:, own], strict=True))
    for first, second in permutations(coding, 2):
        if np.array_equal(coding[first] - coding[second], terms.contrast[own]):
            return replace(terms, description=two_groups(first, second, factor, groups))
    return terms


def _formula_error(formula: str, error: Exception) -> InputError:
    cause = (str(error).splitlines() or [type(error).__name__])[0]
    return InputError(f"The formula {formula!r} cannot be used: {cause}")
