"""`enrich`: which sets of features changed."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha, check_choice, check_count
from depmt.core.errors import InputError, cautions, counted, warn
from depmt.core.tails import check_alternative
from depmt.core.types import TESTED, Flags
from depmt.core.version import __version__
from depmt.correlation.principal import asked_factor_count
from depmt.fitting.provenance import recorded
from depmt.inference.floor import above_floor
from depmt.inference.sets.scores import Members
from depmt.methods.enrichment import SetTests, decide_sets
from depmt.methods.request import Request
from depmt.model.external import external_model
from depmt.model.fit import Fit, Fitted, check_residuals, published
from depmt.model.term.fit import fit_any, no_direction
from depmt.options.testing import Alternative, Question, SetOptions
from depmt.procedures.adjustment import adjust
from depmt.results.enrichment import QUESTIONS, Enrichment, with_enrichment
from depmt.results.result import Result

if TYPE_CHECKING:
    from depmt.workflows.given.sets import Sets

_METHODS = ("auto", "deconfounded")
_GUARANTEE = (
    "by simulation only: the share of false sets among those found held near alpha or below in "
    "spike-in tests on real data. It says nothing of single members."
)
# A leading member has at least this z-score, unless none has; and at most so many are named.
_LEADING_Z, _MOST_LEADING = 1.645, 10
# If this share of the sets changed, to have changed says little about a set.
_MOST_SETS = 0.5


@recorded
def enrich(
    fit: Fit,
    sets: object,
    alpha: float = 0.05,
    *,
    question: Question = "changed",
    method: Literal["auto", "deconfounded"] = "auto",
    alternative: Alternative = "two-sided",
    min_set_size: int = 1,
    match_by: str | None = None,
    k: int | None = None,
    seed: int = 0,
) -> Enrichment:
    """Find the pathways, proteins or other sets of features that changed.

    Parameters
    ----------
    fit : Fit
    sets : path, str, mapping or DataFrame
        A GMT file, PTMsigDB's included; PhosphoSitePlus's table of kinases and substrates; a file
        or table of id, set and perhaps weight; the name of an annotation column; or a mapping from
        each set's name to its ids, or to their weights. Sets may overlap. Sites match by accession
        or gene and residue, or by window. A member with a negative weight should move against its
        set.
    alpha : float
        The false discovery rate among the sets.
    question : {"changed", "enriched"}
        "changed" asks whether a set changed at all: whether any of its members did. "enriched" asks
        whether it changed more than the rest, which tells sets apart when much has changed.
    method : {"auto", "deconfounded"}
        "auto" adjusts for hidden factors where that is safe and gains power. "deconfounded" finds
        the changes beyond them, even if they go with the groups.
    alternative : {"two-sided", "greater", "less"}
    min_set_size : int
        A set with fewer tested features is not tested.
    match_by : str, optional
        The annotation column that holds the sets' kind of id. By default, the table's own ids or
        the column that matches most.
    k : int, optional
        The number of hidden factors, of which at most 20 are used for the sets' scores. By default
        it is estimated. 0 turns the adjustment off.
    seed : int
        For the calibration of the members' own tests.

    Returns
    -------
    Enrichment

    Notes
    -----
    Each set gets a score in each sample, so its test allows for its members' correlation, and the
    factors for that between sets. The error rate is checked by spike-in tests on real data.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> proteins = depmt.enrich(fit, "protein")  # the sites of each protein are a set
    >>> proteins.table["size"].head(2).to_dict()
    {'SIM001': 4, 'SIM002': 4}
    """
    fitted = check_residuals(fit, "A test of sets")
    if fitted.of_term:
        raise no_direction("A test of sets, which adds up its members' changes,")
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    seed = check_count("seed", seed)
    check_choice("question", question, QUESTIONS)
    check_choice("method", method, _METHODS)
    least = max(check_count("min_set_size", min_set_size), 1)
    from depmt.workflows.given.sets import resolve_sets

    given = resolve_sets(fitted.annotations, sets, match_by)
    fitted, notes = testable(fitted, "sets")
    count = asked_factor_count(k, fitted.model)

    members = given.members[:, np.flatnonzero(fitted.model.tested)]
    status = _status(given, members, least, question)
    tested = status == TESTED
    chosen = members[np.flatnonzero(tested)]
    request = Request(fitted, fitted.p_values(alternative), alpha, alternative, None, seed)
    tests = decide_sets(request, chosen, question, method, count)
    found = _columns(fitted, chosen, tests, alpha, alternative)
    found["q_deconfounded"] = np.full(chosen.shape[0], np.nan)
    if tests.details["aligned"]:
        beyond = decide_sets(request, chosen, question, "deconfounded", count)
        found["q_deconfounded"] = adjust(beyond.p_value)
        notes = (_sensitivity_analysis(found["q_deconfounded"] <= alpha), *notes)
    columns = {"size": np.diff(members.indptr)} | _for_all(found, tested)
    single = given.single(np.flatnonzero(fitted.model.tested))
    columns |= {"listed": given.listed, "status": status, "single": single}
    table = pd.DataFrame(columns, given.names)

    notes = (*given.notes, *_not_tested(status), tests.reason, *notes)
    if question == "changed" and tested.sum() >= 10 and found["rejected"].mean() > _MOST_SETS:
        notes += (
            'Most sets changed. To find those that stand out, use question="enriched" (--question '
            "enriched).",
        )
    for message in cautions(notes):
        warn(message)
    notes += tuple(note for note in fitted.notes if cautions([note]))
    details = {
        "contrast": fitted.contrast,
        "alpha": alpha,
        "alternative": alternative,
        "seed": seed,
        "members": {"starts": given.members.indptr, "rows": given.members.indices},
        "warnings": cautions(notes),
        "version": __version__,
    }
    texts, inputs = tuple(map(str, notes)), fitted.inputs + given.inputs
    return Enrichment(table, question, _GUARANTEE, texts, details | tests.details, inputs)


def with_sets(result: Result, fit: Fitted, asked: SetOptions) -> Result:
    """Add the tests of `sets`, if there are any, at a result's own alpha and alternative."""
    options: dict[str, Any] = {name: one for name, one in asked.items() if one is not None}
    if (sets := options.pop("sets", None)) is None:
        if options:
            raise InputError(f"The option {next(iter(options))} is about sets: give sets too.")
        return result
    details = result.details
    shared = {name: details[name] for name in ("alpha", "alternative", "seed")}
    if (method := details["requested_method"]) in _METHODS:
        shared |= {"method": method, "k": details["options"].get("k")}
    found = enrich(published(fit), sets, **shared, **options)
    return with_enrichment(result, found)


def testable(fit: Fitted, what: str) -> tuple[Fitted, tuple[str, ...]]:
    """Return a linear model of the samples' values that tests `what` against zero.

    Rows at a floor are left out.
    """
    notes: tuple[str, ...] = ()
    if np.any(fit.min_effect):
        notes += (f"The {what} are tested against no change: min_effect is for single features.",)
        fit = replace(fit, min_effect=0.0)
    if (model := external_model(fit)) and fit.study is not None and fit.design is not None:
        notes += (
            f"The {what} are tested in depmt's own linear model of the data, since the "
            f"correlation of the statistics of {model} is not known.",
        )
        own = fit_any(fit.study, fit.design, moderate=True, trend=False, enough=fit.model.tested)
        fit = replace(own, notes=fit.notes, inputs=fit.inputs)
    kept = above_floor(fit)
    return kept, notes + kept.notes[: kept is not fit]


def _sensitivity_analysis(found: Flags) -> str:
    return (
        "The data alone cannot tell the two apart, and a batch would show as changed sets. If the "
        f"factors are a batch, {counted(int(found.sum()), 'set')} changed beyond it "
        "(q_deconfounded, or method deconfounded)."
    )


def _status(given: "Sets", members: Members, least: int, question: str) -> np.ndarray:
    sizes = np.diff(members.indptr)
    whole = (sizes == members.shape[1]) & (question == "enriched")
    status = np.select(
        [np.diff(given.members.indptr) == 0, sizes == 0, sizes < least, whole],
        ["no member in the table", "no member tested", "too few members", "no other features"],
        TESTED,
    )
    if not np.any(status == TESTED):
        raise InputError(
            f"No set can be tested ({_reasons(status)}). The largest has "
            f"{counted(int(sizes.max()), 'tested feature')}, and min_set_size is {least}."
        )
    return status


def _reasons(status: np.ndarray) -> str:
    counts = pd.Series(status[status != TESTED]).value_counts()
    return ", ".join(f"{reason}: {count:,}" for reason, count in counts.items())


def _not_tested(status: np.ndarray) -> tuple[str, ...]:
    aside = int(np.sum(status != TESTED))
    return (f"{counted(aside, 'set')} could not be tested ({_reasons(status)}).",) * bool(aside)


def _columns(
    fit: Fitted, members: Members, tests: SetTests, alpha: float, alternative: str
) -> dict[str, Any]:
    tested, q_value = fit.model.tested, adjust(tests.p_value)
    ids = np.array(fit.names(), dtype=object)[tested]
    effect = members @ fit.table["effect"].to_numpy()[tested] / np.diff(members.indptr)
    signs = np.where(tests.statistic != 0, np.sign(tests.statistic), np.where(effect < 0, -1, 1))
    directions, leading = [], []
    each = np.split(members.indices, members.indptr[1:-1])
    along = np.split(members.data * tests.member_z[members.indices], members.indptr[1:-1])
    for rows, z, sign, mean, singly in zip(
        each, along, signs, effect, tests.by_members, strict=True
    ):
        side = {"greater": 1, "less": -1}.get(alternative, 0 if singly else sign)
        strength = side * z if side else np.abs(z)
        # Where single members carry a set, those near the strongest are its evidence.
        least = max(_LEADING_Z, singly * 0.7 * strength.max())
        top = np.argsort(-strength, kind="stable")[: max(1, int(np.sum(strength >= least)))]
        if singly:
            sign = np.sign(mean) * np.all(z[top] * mean > 0)
        directions.append("up" if sign > 0 else "down" if sign < 0 else "mixed")
        leading.append(";".join(ids[rows[top[:_MOST_LEADING]]]))
    return {
        "direction": np.array(directions, dtype=object),
        "p_value": tests.p_value,
        "q_value": q_value,
        "rejected": q_value <= alpha,
        "effect": effect,
        "statistic": tests.statistic,
        "leading": np.array(leading, dtype=object),
    }


def _for_all(columns: dict[str, Any], tested: Flags) -> dict[str, Any]:
    return {name: spread(column, tested) for name, column in columns.items()}
