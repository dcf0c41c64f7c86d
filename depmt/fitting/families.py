"""What `compare` is asked for, as families of contrasts that share a model and its samples."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from pathlib import Path
from typing import Any

import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.fitting.layout import Layout
from depmt.io.resources.contrasts import Row, names_a_file, read_contrasts
from depmt.io.sheets.subset import with_levels
from depmt.model.design.expressions import weights_of
from depmt.model.study import Study

_ALL_PAIRS = "all-pairs"
_RANDOM_INTERCEPT = re.compile(r"\+\s*\(\s*1\s*\|\s*([\w.]+)\s*\)")


@dataclass(frozen=True)
class _Paired:
    """Stands for every level against this one, or with None for all pairs."""

    against: object


@dataclass(frozen=True)
class _InR:
    """An expression of coefficients as R names them, such as conditiontreated."""

    text: str


@dataclass(frozen=True)
class Family:
    """The questions, each with any name that it was given; and the samples to leave out."""

    layout: Layout
    questions: list[Any]
    names: list[str | None]
    excluding: str | None = None
    excluded: tuple[str, ...] = ()

    @property
    def levels(self) -> list[str]:
        """The levels that the user has spelt."""
        first = self.questions[0]
        if isinstance(first, _Paired):
            return [] if first.against is None else [label(first.against)]
        return self.layout.levels_in(self.questions)

    def of(self, whole: Study) -> tuple["Family", Study]:
        """Return the samples that it can use, and itself with questions that a Layout takes."""
        if self.excluding is not None:
            out = with_levels(whole.sheet, self.excluding, list(self.excluded))
            note = (
                f"Left out {counted(int(out.sum()), 'sample')} with {self.excluding} = "
                f"{' or '.join(self.excluded)}, as the file of contrasts says."
            )
            whole = replace(whole.of_samples(~out), notes=(*whole.notes, note))
        layout, questions = self.layout, self.questions
        study = layout.narrowed(whole, self.levels)
        if isinstance(questions[0], _Paired):
            questions = _of_levels(study, str(layout.group), questions[0].against)
        elif layout.design is None and not any(self.names) and _is_one_pair(self, study):
            questions = [questions]
        questions = [
            _weights(one.text, list(layout.matrix(study))) if isinstance(one, _InR) else one
            for one in questions
        ]
        names = self.names if any(self.names) else [None] * len(questions)
        return replace(self, questions=questions, names=list(names)), study


def families_of(options: Mapping[str, Any]) -> list[Family]:
    """Check what a user gave, before any data is read."""
    contrasts, against, layout = (
        options.get("contrasts"),
        options.get("against"),
        Layout.of(options),
    )
    if contrasts is not None and against is not None:
        raise InputError("Give contrasts or against, not both.")
    if names_a_file(contrasts):
        if options.get("coef") is not None or layout.term is not None:
            raise InputError(
                "A file of contrasts says all that is tested: leave coef and term out."
            )
        return _of_file(Path(str(contrasts)), options)
    asked = layout.question(contrasts if against is None else against, options.get("coef"))
    if layout.term is not None:
        return [Family(layout, [None], [None])]
    if against is not None or (isinstance(contrasts, str) and contrasts == _ALL_PAIRS):
        return [Family(layout, [_Paired(against)], [None])]
    names, questions = _listed(asked, layout.design is not None)
    if layout.design is None:
        questions = [layout.question(one, None) for one in questions]
    return [Family(layout, questions, list(names))]


def _of_file(path: Path, options: Mapping[str, Any]) -> list[Family]:
    found = []
    for number, row in enumerate(read_contrasts(path, options.get("encoding")), 1):
        try:
            found.append(_of_row(row, options))
        except InputError as error:
            raise InputError(f"In contrast {number} of {path}: {error}") from None
    if not isinstance(options.get("design"), str | None):
        raise InputError("With a file of contrasts, a design must be a formula.")
    families = []
    for _, alike in groupby(found, lambda one: (one.layout, one.excluding, one.excluded)):
        rows = list(alike)
        questions, names = [one.questions[0] for one in rows], [one.names[0] for one in rows]
        families.append(replace(rows[0], questions=questions, names=names))
    return families


def _of_row(row: Row, options: Mapping[str, Any]) -> Family:
    """A row's group and design replace the options', and its covariates add to theirs."""
    shared = Layout.of(options)
    # nf-core takes a blocking variable as a factor, even if it holds numbers.
    covariates = [
        f"C({name})" if name in shared.categorical else name for name in shared.covariates
    ]
    covariates += [*row.covariates, *(f"C({name})" for name in row.blocking)]
    own: dict[str, Any] = {"covariates": covariates, "group": row.group or shared.group}
    if row.design is not None:
        own |= {"design": _RANDOM_INTERCEPT.sub("", row.design), "group": row.group}
        if len(subjects := _RANDOM_INTERCEPT.findall(row.design)) > 1:
            raise InputError("A formula may have one random intercept, which is the subject.")
        own |= {"subject": subjects[0]} if subjects else {}
    layout = Layout.of({**options, **own})
    contrast = (row.tested, row.reference) if row.tested else row.expression
    question = layout.question(contrast, _InR(row.r_coef) if row.r_coef else row.coef)
    return Family(layout, [question], [row.name or row.r_coef], row.excluding, row.excluded)


def _weights(text: str, columns: list[Any]) -> dict[str, float]:
    """R joins a factor's name to its level, and make.names turns other marks into points."""
    names = [re.sub(r"[^\w.]", ".", re.sub(r"\[(?:T\.)?(.*?)\]", r"\1", one)) for one in columns]
    weights = weights_of(text, names, "coefficient")
    return {name: float(one) for name, one in zip(columns, weights, strict=True) if one}


def _listed(asked: object, of_design: bool) -> tuple[list[str], list[Any]]:
    """Return the names that the user gave, if any, and the questions."""
    names: list[str] = []
    questions: list[Any] = [asked]
    if isinstance(asked, Mapping):
        names, questions = labels(asked), list(asked.values())
    elif isinstance(asked, pd.DataFrame) and of_design:  # a contrast matrix, as limma makes
        names, questions = labels(asked.columns), [column for _, column in asked.items()]
    elif isinstance(asked, Iterable) and not isinstance(asked, str | set | pd.DataFrame):
        questions = list(asked)
    if not questions or (asked is None and not of_design):
        raise InputError(
            'Say what to compare: give contrasts, as [("A", "ctl"), ("B", "ctl")] or "all-pairs"; '
            "or against, a level to test the others against; or a design and a list of coef."
        )
    if of_design and names and all(isinstance(one, int | float) for one in questions):
        raise InputError(
            "In compare, a mapping as coef gives names to several contrasts. Put the weights of "
            "one contrast in a list, as [{column: weight}], and name a column by its name."
        )
    return names, questions


def _is_one_pair(family: Family, study: Study) -> bool:
    questions, column = family.questions, study.sheet[family.layout.group]
    return len(questions) == 2 and set(labels(questions)) <= set(labels(column))


def _of_levels(study: Study, group: str, against: object) -> list[Any]:
    """Pair the levels."""
    levels = in_order(study.sheet[group])
    if len(levels) < 2:
        raise InputError(f"A comparison needs two levels of {group!r}, not only {listing(levels)}.")
    if against is None:
        return [(later, earlier) for earlier, later in combinations(levels, 2)]
    if label(against) not in levels:
        raise unknown(f"level of {group!r}", against, levels)
    return [(level, label(against)) for level in levels if level != label(against)]


def in_order(column: pd.Series) -> list[str]:
    """Return a column's levels, in the order of its categories or else of the sheet."""
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    return list(dict.fromkeys(labels(column.sort_values() if ordered else column)))
