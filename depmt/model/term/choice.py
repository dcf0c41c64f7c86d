"""From what a user gives as `term` to the contrasts that are tested together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, abridged, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.model.design.expressions import is_expression
from depmt.model.design.formula import names_in
from depmt.model.design.terms import Terms, group_terms, matrix_terms

# A colon that is in no brackets, backticks or string joins the factors of an interaction.
_PIECES = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|.""")


@dataclass(frozen=True)
class Chosen:
    """The contrasts, each with its name; and the name and description of them all."""

    contrasts: list[Terms]
    name: str
    description: str
    notes: tuple[str, ...] = ()


def single(term: object) -> object:
    """Return a term as a list, or as its text if it lists one name."""
    if isinstance(term, str | Mapping | pd.DataFrame) or not isinstance(term, Iterable):
        return term
    listed = term.tolist() if isinstance(term, np.ndarray) else list(term)
    return listed[0] if len(listed) == 1 and isinstance(listed[0], str) else listed


def of_group(sheet: pd.DataFrame, group: str, covariates: Sequence[str], term: object) -> Chosen:
    """Compare all the levels of a column, or test some expressions of them together."""
    column = sheet[group]
    ordered = isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "iuf"
    levels = list(
        dict.fromkeys(labels(column.sort_values()) if ordered else sorted(labels(column)))
    )
    if len(levels) < 2:
        raise InputError(f"An F-test needs two levels of {group!r}, not only {listing(levels)}.")
    whole = group_terms(sheet, group, (levels[1], levels[0]), covariates)
    assert whole.groups is not None
    if isinstance(term, str) and term == group:
        asked: dict[str, object] = {level: (level, levels[0]) for level in levels[1:]}
        sizes = [f"{level} ({labels(column).count(level)})" for level in levels]
        what = f"any difference among {abridged(sizes)} in {group}"
        sides = f"each effect_ column is a level minus {levels[0]}"
    else:
        asked = _named(term)
        if isinstance(term, str) and not is_expression(term, levels):
            raise InputError(
                f"The term {term!r} is not the group, {group!r}. To test it, leave group out, and "
                "give the other columns as covariates."
            )
        what, sides = f"any of {listing(asked)} in {group}", "each has an effect_ column"

    # With a column for each level's mean, every contrast has the same matrix.
    matrix = np.hstack([whole.groups.membership, whole.matrix[:, len(levels) :]])
    sources = [group] * len(levels) + whole.sources[len(levels) :]
    contrasts = []
    for name, one in asked.items():
        own = group_terms(sheet, group, one, covariates)
        weights = np.linalg.pinv(own.matrix[:, : len(levels)]).T @ own.contrast[: len(levels)]
        contrast = np.zeros(matrix.shape[1])
        contrast[: len(levels)] = (weights @ whole.groups.membership).round(12)
        contrasts.append(replace(own, matrix=matrix, contrast=contrast, sources=sources, name=name))
    notes = whole.notes
    if column.dtype.kind in "iuf" and len(levels) > 2:
        notes += (
            f"The numbers in {group!r} are taken as {len(levels)} categories. For a smooth course, "
            f"give the design '~ ns({group}, 3)'.",
        )
    return Chosen(contrasts, group, f"{what}; {sides}", notes)


def of_design(matrix: pd.DataFrame, terms: Sequence[str] | None, term: object) -> Chosen:
    """Test some columns of a design. `terms` names the formula's term behind each, if known."""
    names, asked, notes = labels(matrix.columns), dict[str, object](), tuple[str, ...]()
    for name, one in _named(term).items():
        whole = [own for own in dict.fromkeys(terms or ()) if _involves(own, one)]
        if terms is not None and whole:
            asked |= _coefficients_of(matrix, terms, whole, name)
            if len(whole) > 1:
                notes += (
                    f"All that involves {name} is tested together: {', '.join(whole)}. To test "
                    "less, list its coefficients as the term.",
                )
        elif isinstance(one, str) and one not in names and not re.search("[-+*/]", one):
            valid = dict.fromkeys([*(terms or ()), *names])
            raise unknown("term or coefficient" if terms else "coefficient", one, valid)
        else:
            asked[name] = one
    contrasts = []
    for name, one in asked.items():
        own = matrix_terms(matrix, one)
        contrasts.append(own if name == str(one) else replace(own, name=name))
    title = term if isinstance(term, str) else abridged([one.name for one in contrasts], 3)
    what = f"any effect of {title} ({counted(len(matrix), 'sample')})"
    return Chosen(contrasts, title, f"{what}; each effect_ column is a coefficient", notes)


def _named(term: object) -> dict[str, object]:
    """Return what a term lists, by name."""
    if isinstance(term, Mapping | pd.DataFrame):  # a contrast matrix, as limma makes
        found = {label(name): one for name, one in term.items()}
    elif isinstance(term, Iterable) and not isinstance(term, str):
        # NumPy abridges the text of a long array of weights, and two could then share it.
        listed = [one.tolist() if isinstance(one, np.ndarray) else one for one in term]
        found = {str(one): one for one in listed}
    else:
        found = {str(term): term}
    if not found:
        raise InputError("The term is empty. Name a column, a formula's term or some coefficients.")
    return found


def _coefficients_of(
    matrix: pd.DataFrame, terms: Sequence[str], whole: list[str], asked: str
) -> dict[str, object]:
    """Return the terms' coefficients; but of those that stand in for the intercept, differences."""
    names = np.array(labels(matrix.columns))
    found: dict[str, object] = {}
    for term in whole:
        own = np.equal(terms, term)
        first, *rest = names[own].tolist()
        if not (rest and np.allclose(matrix.to_numpy()[:, own].sum(axis=1), 1)):
            found |= {name: {name: 1.0} for name in (first, *rest)}
        elif len(_factors(term)) == len(_factors(asked)):
            found |= {f"{name} - {first}": {name: 1.0, first: -1.0} for name in rest}
        else:
            raise InputError(
                f"The design has a mean for each cell of {term}, so no term of it is {asked} "
                "alone. Write the interaction with *, or list the contrasts to test."
            )
    return found


def _involves(term: str, asked: object) -> bool:
    """Whether a formula's term has each factor asked for, as it is or within a function."""
    if not isinstance(asked, str):
        return False
    known = [
        {_plain(text) for text in (factor, *(names_in(factor) if "(" in factor else ()))}
        for factor in _factors(term)
    ]
    return all(any(_plain(one) in names for names in known) for one in _factors(asked))


def _plain(factor: str) -> str:
    return re.sub(r"[\s`]", "", factor)


def _factors(term: str) -> list[str]:
    found, depth = [""], 0
    for piece in _PIECES.findall(term):
        depth += (piece in "([") - (piece in ")]")
        if piece == ":" and not depth:
            found.append("")
        else:
            found[-1] += piece
    return found
