"""`compare`: several contrasts of one study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.core.progress import report
from depmt.fitting.fit import FITTING_OPTIONS, Data, Samples, fit_each
from depmt.fitting.layout import LAYOUT_OPTIONS, Layout
from depmt.fitting.proteins import Proteins
from depmt.fitting.provenance import recorded
from depmt.io.reading import READING_OPTIONS
from depmt.model.fit import published
from depmt.model.study import Study
from depmt.preprocess.scaling import Scaling
from depmt.results.result import Result
from depmt.workflows.discover import discover
from depmt.workflows.overall import held_overall

_ALL_PAIRS = "all-pairs"


@recorded
def compare(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str | None = None,
    contrasts: object = None,
    against: object = None,
    design: str | pd.DataFrame | ArrayLike | None = None,
    coef: object = None,
    fdr: str = "each",
    **options: Any,
) -> dict[str, Result]:
    """Test several contrasts, with one reading of the data and one set of factors.

    Parameters
    ----------
    data, samples, group, design
        As in `fit`.
    contrasts : list, mapping or "all-pairs"
        Each is (tested, reference), or an expression of levels such as "(a + b) / 2 - c". A
        mapping gives them names. "all-pairs" tests each level against every one that comes before
        it in the sheet.
    against : str, instead of `contrasts`
        Test every other level against this one.
    coef : list or mapping, with `design`
        Each is what `fit` takes as its coef. A mapping gives them names.
    fdr : {"each", "overall"}
        Hold the false discovery rate within each contrast's discoveries, or among all of them
        taken together.
    **options
        Those of `fit`, `read` and `discover`.

    Returns
    -------
    dict
        A Result for each contrast, by its name, in order. `write` stacks their tables under a
        first column `contrast`.
    """
    fdr = check_choice("fdr", fdr, ("each", "overall"))
    if "contrast" in options:
        raise InputError("compare takes contrasts, a list of what fit takes as its contrast.")
    layout = Layout.of(group, design=design, **_taken(options, LAYOUT_OPTIONS))
    scaling, proteins = Scaling.taken_from(options), Proteins.taken_from(options)
    fitting, reading = _taken(options, FITTING_OPTIONS), _taken(options, READING_OPTIONS)
    if contrasts is not None and against is not None:
        raise InputError("Give contrasts or against, not both.")
    given = layout.question(contrasts if against is None else against, coef)

    from_levels = against is not None or (isinstance(contrasts, str) and contrasts == _ALL_PAIRS)
    names: list[str] = []
    questions: list[Any] = [[] if against is None else [against]]
    if not from_levels:
        names, questions = _listed(given, layout.design is not None)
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
    fits = fit_each(study, layout, questions, designs, fitting)
    for name in names:
        try:
            fitted = next(fits)
        except InputError as error:
            raise InputError(f"In the contrast {name!r}: {error}") from None
        result = discover(published(fitted), **options)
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


def _taken(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _listed(given: object, of_design: bool) -> tuple[list[str], list[Any]]:
    """Return the names that the user gave, if any, and the questions."""
    names: list[str] = []
    questions: list[Any] = [given]
    if isinstance(given, Mapping):
        names, questions = labels(given), list(given.values())
    elif isinstance(given, pd.DataFrame) and of_design:  # a contrast matrix, as limma makes
        names, questions = labels(given.columns), [column for _, column in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str | set | pd.DataFrame):
        questions = list(given)
    if not questions or (given is None and not of_design):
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
