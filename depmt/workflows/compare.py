"""`compare`: several contrasts of one study."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Unpack

from depmt.core.errors import InputError
from depmt.core.progress import report
from depmt.fitting.families import families_of
from depmt.fitting.fit import Data, Samples, fit_each
from depmt.fitting.parts import Part, Plan, plan_of
from depmt.fitting.proteins import Proteins
from depmt.fitting.provenance import recorded
from depmt.model.fit import Fitted, published
from depmt.model.study import Study
from depmt.options.declaration import given, settled
from depmt.options.fitting import ReadingOptions
from depmt.options.signatures import with_options
from depmt.options.testing import CompareOptions, SeveralOptions, TestingOptions
from depmt.preprocess.scaling import Scaling
from depmt.results.result import Result
from depmt.workflows.discover import discover
from depmt.workflows.overall import as_comparison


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
        first column `contrast`. With `by`, there is one for each level, named "LEVEL", or for
        several contrasts "LEVEL: CONTRAST"; and a column of levels goes first.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> list(depmt.compare(table, sheet, group="subtype", against="C"))
    ['A vs C', 'B vs C']
    """
    fdr, families = settled(SeveralOptions, options)["fdr"], families_of(options)
    scaling, proteins = Scaling.of(options), Proteins.of(options)
    plan, results = plan_of(data, samples, families, options), dict[str, Result]()
    n_planned = sum(len(part.names) for part in plan.parts)
    while plan.parts:  # each lets go of its values once it is done
        for key, result in _tested(plan, plan.parts.pop(0), scaling, proteins, options):
            results[key] = result
            report("Contrasts", len(results), n_planned)
    if skipped := {plan.key(*which): reason for which, reason in plan.skipped.items()}:
        notes = tuple(f"Skipped {plan.by} {key}. {reason}" for key, reason in skipped.items())
        results = {
            key: replace(one, notes=notes + one.notes, details=one.details | {"skipped": skipped})
            for key, one in results.items()
        }
    return as_comparison(results, fdr)


def _tested(
    plan: Plan, part: Part, scaling: Scaling, proteins: Proteins, options: Mapping[str, Any]
) -> Iterator[tuple[str, Result]]:
    """Yield a part's results by their keys. What fails in one level only is skipped there."""
    done = 0
    try:
        study = proteins.on_scale(part.study, scaling, given(ReadingOptions, options))
        for fitted in _fits(study, part, options):
            name, about = part.names[done], dict[str, str]()
            if part.level is not None:
                about = {"by": str(plan.by), "level": part.level}
                fitted = replace(fitted, contrast=f"{plan.by} {part.level}: {fitted.contrast}")
            result = discover(published(fitted), **given(TestingOptions, options))
            details = result.details | {"comparison": name} | about
            yield plan.key(part.level, name), replace(result, details=details)
            done += 1
    except InputError as error:
        if part.level is None:
            raise
        plan.skip(part.level, part.names[done], str(error))
        if part.names[rest := slice(done + 1, None)]:
            names, questions, designs = part.names[rest], part.questions[rest], part.designs[rest]
            plan.parts.insert(0, replace(part, names=names, questions=questions, designs=designs))


def _fits(study: Study, part: Part, options: Mapping[str, Any]) -> Iterator[Fitted]:
    fits = fit_each(study, part.layout, part.questions, part.designs, options)
    for name in part.names:
        try:
            yield next(fits)
        except InputError as error:
            where = f"In the contrast {name!r}: " * (part.level is None)
            raise InputError(f"{where}{error}") from None
