"""The options that lay out a study, checked once, and the designs that they give."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.labels import label, labels
from depmt.fitting.annotating import annotated
from depmt.fitting.loading import read_study, with_values
from depmt.fitting.own_design import own_covariates
from depmt.io.r.objects import from_r
from depmt.io.r.plain import Tagged
from depmt.model.design.formula import (
    formula_columns,
    formula_groups,
    formula_matrix,
    with_direction,
)
from depmt.model.design.interactions import with_interactions
from depmt.model.design.matrix import Design, design_of
from depmt.model.design.terms import Groups, Terms, group_terms, indicated_groups, matrix_terms
from depmt.model.study import Study
from depmt.model.term.choice import of_design, of_group, single
from depmt.model.term.design import term_design
from depmt.options.declaration import settled
from depmt.options.fitting import LayoutOptions

# A name in backticks, or a bare one that is not called.
_FORMULA_WORD = re.compile(r"`([^`]+)`|\b([^\W\d][\w.]*)(?![\w.]|\s*\()")
_AS_FACTOR = re.compile(r"C\(\s*`?(.+?)`?\s*\)")


@dataclass(frozen=True)
class Layout:
    """The `LayoutOptions`. `of` checks them.

    A question is what to test: a contrast of the group's levels or, with a design, a coef. With a
    `term`, that is the one question. `categorical` are the covariates that were given as C(NAME).
    """

    group: str | None
    pair: str | None
    subject: str | None
    covariates: list[str]
    design: object
    variance: str
    term: object = None
    categorical: tuple[str, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Layout":
        """Check what a user gave."""
        own = settled(LayoutOptions, options)
        group, pair, subject = (
            None if one is None else label(one)
            for one in (own["group"], own["pair"], own["subject"])
        )
        names, categorical = covariate_names(own["covariates"])
        design, term = from_r(own["design"]), single(from_r(own["term"]))
        if design is None and group is None and isinstance(term, str):
            group = term
        return cls(group, pair, subject, names, design, own["variance"], term, categorical)

    def question(self, contrast: object, coef: object) -> object:
        """Return whichever of the two goes with this layout, and refuse the other."""
        if self.term is not None and not (contrast is None and coef is None):
            raise InputError("A term says all that is tested: leave contrast and coef out.")
        if self.design is not None:
            stray_group = self.group is not None and self.variance != "by-group"
            if stray_group or contrast is not None or self.covariates:
                raise InputError(
                    "A design takes the place of group, contrast and covariates: put every term "
                    "in the design and choose what to test with coef, or leave the design out."
                )
            return coef
        if coef is not None:
            raise InputError("coef chooses a column of a design. With a group, use contrast.")
        if self.group is None:
            raise InputError("Say what to compare: give group and contrast, or design and coef.")
        check_group(self.group, self.covariates)
        contrast = from_r(contrast)
        return list(contrast) if isinstance(contrast, Iterator | pd.Series | pd.Index) else contrast

    @property
    def needed(self) -> list[str]:
        """The sheet's columns that it may use. Some words of a formula name none."""
        words = _FORMULA_WORD.findall(self.design) if isinstance(self.design, str) else []
        return [*self._used, *self._ids.values(), *(quoted or bare for quoted, bare in words)]

    @property
    def _used(self) -> list[str]:
        return [] if self.group is None else [self.group, *self.covariates]

    @property
    def _ids(self) -> dict[str, str]:
        ids = {"pair": self.pair, "subject": self.subject}
        return {key: name for key, name in ids.items() if name is not None}

    def levels_in(self, questions: Sequence[Any]) -> list[str]:
        """Return the levels of the group that the questions name."""
        listed = [one for one in questions if isinstance(one, list | tuple | np.ndarray)]
        return [] if self.design is not None else [x for one in listed for x in labels(one)]

    def load(
        self, data: object, samples: object, options: Mapping[str, object], questions: Sequence[Any]
    ) -> Study:
        """Read the samples that have a value in every column that the layout uses."""
        levels = self.levels_in(questions)
        whole = read_study(data, samples, options, self.needed, self.design, levels)
        return annotated(self.narrowed(whole, levels), options)

    def narrowed(self, whole: Study, levels: Sequence[str]) -> Study:
        """Keep the samples that it can use, with the `levels` spelt as they are given."""
        own: list[str] = []
        if self.design is None and self.group is not None:
            own, notes = own_covariates(
                whole.own_design, whole.sheet, self._used, self._ids.values()
            )
            whole = replace(whole, notes=whole.notes + notes)
        used = [*self._used, *own]
        said = {"columns": ", ".join(used)}
        if isinstance(self.design, str):
            used = list(dict.fromkeys([*formula_columns(self.design, whole.sheet), *used]))
            said = {"design": self.design}
        study = with_values(whole, used, self._ids, levels, self.categorical)
        named = {"group": self.group, "covariates": [*self.covariates, *own]}
        options = study.options | self._ids | said | {k: one for k, one in named.items() if one}
        return replace(study, options=options)

    def terms(self, study: Study, questions: Sequence[object]) -> list[Terms]:
        """Return the model matrix and the contrast of each question, if there is no `term`."""
        if self.design is not None:
            return self._of_design(study, questions)
        return [
            group_terms(study.sheet, str(self.group), one, covariates_of(study))
            for one in questions
        ]

    def term_name(self, study: Study) -> str:
        """Name the F-test."""
        return replace(self, pair=None, subject=None)._of_term(study).name

    def designs(self, study: Study, questions: Sequence[object]) -> list[Design]:
        """Return a design for each question. All have the same terms and groups."""
        if self.term is not None:
            return [self._of_term(study)]
        terms = self.terms(study, questions)
        designs = []
        for one in terms:
            try:
                designs.append(design_of(one, study.sheet, self.pair, self.subject))
            except InputError as error:
                if len(terms) == 1:
                    raise
                raise InputError(f"In the contrast {one.name!r}: {error}") from None
        return designs

    def _of_term(self, study: Study) -> Design:
        if self.design is None:
            chosen = of_group(study.sheet, str(self.group), covariates_of(study), self.term)
        else:
            matrix, term = self.matrix(study), self.term
            terms = matrix.attrs.get("terms") if study.design is None else None
            if isinstance(term, Tagged):  # R has evaluated the formula
                terms, term = labels(np.ravel(term.items["terms"])), single(term.items["name"])
            chosen = of_design(matrix, terms, term)
            chosen = replace(chosen, contrasts=self._with_groups(study, matrix, chosen.contrasts))
        return term_design(chosen, lambda one: design_of(one, study.sheet, self.pair, self.subject))

    def matrix(self, study: Study) -> pd.DataFrame:
        """Return the matrix of the `design`."""
        if study.design is not None:
            return study.design
        sheet, formula = study.sheet, str(self.design)
        return formula_matrix(formula, sheet, formula_columns(formula, sheet))

    def _of_design(self, study: Study, questions: Sequence[object]) -> list[Terms]:
        matrix = self.matrix(study)
        terms = [matrix_terms(matrix, one) for one in questions]
        if study.design is None:
            terms = [with_direction(one, matrix.attrs["terms"], study.sheet) for one in terms]
        terms = [with_interactions(one, study.sheet) for one in terms]
        return self._with_groups(study, matrix, terms)

    def _with_groups(self, study: Study, matrix: pd.DataFrame, terms: list[Terms]) -> list[Terms]:
        sheet, formula = study.sheet, str(self.design)
        tested = np.any([one.contrast != 0 for one in terms], axis=0)
        groups: Groups | None
        if self.group is not None:
            groups = Groups(self.group, np.array(labels(sheet[self.group])))
        elif study.design is None:
            groups = formula_groups(formula, sheet, labels(matrix.columns[tested]))
        else:
            groups = indicated_groups(terms[0], tested)
        return [replace(one, groups=groups) for one in terms]


def covariates_of(study: Study) -> list[str]:
    """Return what a narrowed study's groups are adjusted for."""
    return list(study.options.get("covariates", ()))


def covariate_names(covariates: str | Sequence[str] | None) -> tuple[list[str], tuple[str, ...]]:
    """Take one name or several. Return the columns, and those of them that are in C()."""
    given = labels([covariates] if isinstance(covariates, str) else covariates or ())
    factors = {text: found[1] for text in given if (found := _AS_FACTOR.fullmatch(text))}
    return list(dict.fromkeys(factors.get(text, text) for text in given)), tuple(factors.values())


def check_group(group: str, covariates: list[str]) -> None:
    """Refuse a group that is also a covariate."""
    if group in covariates:
        raise InputError(
            f"The design is confounded: {group!r} is both the group and a covariate. "
            "Remove it from the covariates."
        )
