"""`compare`: several contrasts of one study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, Unpack

import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.core.progress import report
from depmt.fitting.fit import Data, Samples, fit_each
from depmt.fitting.layout import Layout
from depmt.fitting.proteins import Proteins
from depmt.fitting.provenance import recorded
from depmt.model.fit import published
from depmt.model.study import Study
from depmt.options.declaration import given, settled
from depmt.options.fitting import ReadingOptions
from depmt.options.signatures import with_options
from depmt.options.testing import CompareOptions, SeveralOptions, TestingOptions
from depmt.preprocess.scaling import Scaling
from depmt.results.result import Result
from depmt.workflows.discover import discover
from depmt.workflows.overall import held_overall

_ALL_PAIRS = "all-pairs"


@recorded
@with_options
def compare(
    data: Data, samples: Samples | None = None, **options: Unpack[CompareOptions]
) -> dict[str, Result]:
    """Test several contrasts, with one reading of the data and one set of factors.

    Parameters
    ----------
    data, samples
        As in `fit`.

    Returns
    -------
    dict
        A Result for each contrast, by its name, in order. `write` stacks their tables under a
        first column `contrast`.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> list(depmt.compare(table, sheet, group="subtype", against="C"))
    ['A vs C', 'B vs C']
    """
    several, design = settled(SeveralOptions, options), options.get("design")
    contrasts, against, fdr = several["contrasts"], several["against"], several["fdr"]
    layout, scaling, proteins = Layout.of(options), Scaling.of(options), Proteins.of(options)
    reading = given(ReadingOptions, options)
    if contrasts is not None and against is not None:
        raise InputError("Give contrasts or against, not both.")
    asked = layout.question(contrasts if against is None else against, options.get("coef"))

    from_levels = against is not None or (isinstance(contrasts, str) and contrasts == _ALL_PAIRS)
    names: list[str] = []
    questions: list[Any] = [[] if against is None else [against]]
    if layout.term is not None:
        questions = [None]
    elif not from_levels:
        names, questions = _listed(asked, layout.design is not None)
        if design is None:
            questions = [layout.question(one, None) for one in questions]
    study = layout.load(data, samples, reading, questions)
    if from_levels:
        questions = _of_levels(study, str(layout.group), against)
    elif design is None and not names and _is_one_pair(questions, study.sheet[layout.group]):
        questions = [questions]
    designs = layout.designs(study, questions)
    names = names or [one.name for one in designs]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"The contrast {listing(repeated)} is given more than once.")

    results: dict[str, Result] = {}
    study = proteins.on_scale(study, scaling, reading)
    fits = fit_each(study, layout, questions, designs, options)
    for name in names:
        try:
            fitted = next(fits)
        except InputError as error:
            raise InputError(f"In the contrast {name!r}: {error}") from None
        result = discover(published(fitted), **given(TestingOptions, options))
        results[name] = replace(result, details=result.details | {"comparison": name, "fdr": fdr})
        report("Contrasts", len(results), len(names))
    if len(results) == 1:
        return results
    if fdr == "overall":
        return held_overall(results)
    note = (
        f"The false discovery rate is held for each of the {counted(len(results), 'contrast')} by "
        'itself. To hold it among all their discoveries at once, use fdr="overall" (--fdr overall).'
    )
    return {name: replace(one, notes=(*one.notes, note)) for name, one in results.items()}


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


def _is_one_pair(questions: list[Any], column: pd.Series) -> bool:
    return len(questions) == 2 and set(labels(questions)) <= set(labels(column))


def _of_levels(study: Study, group: str, against: object) -> list[Any]:
    """Pair the levels, in the order of their categories or else of the sheet."""
    column = study.sheet[group]
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    levels = list(dict.fromkeys(labels(column.sort_values() if ordered else column)))
    if len(levels) < 2:
        raise InputError(f"A comparison needs two levels of {group!r}, not only {listing(levels)}.")
    if against is None:
        return [(later, earlier) for earlier, later in combinations(levels, 2)]
    if label(against) not in levels:
        raise unknown(f"level of {group!r}", against, levels)
    return [(level, label(against)) for level in levels if level != label(against)]
