"""`modules`: which groups of features vary together, and which of those changed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha
from depmt.core.errors import InputError, cautions, warn
from depmt.core.labels import labels
from depmt.core.progress import step
from depmt.core.tails import check_alternative, z_p_value
from depmt.core.types import Flags, Floats, Indices
from depmt.core.version import __version__
from depmt.inference.calibration import too_small
from depmt.inference.modules import Partition, find_modules
from depmt.inference.sets.scores import Standardised
from depmt.inference.sets.t_tests import fit_sets
from depmt.methods.request import Request
from depmt.model.external import external_model
from depmt.model.fit import Fit, Fitted, check_residuals, published
from depmt.model.term.fit import no_direction
from depmt.model.term.model import TermModel, f_p_value, unsigned_z
from depmt.options.testing import Alternative
from depmt.procedures.adjustment import adjust
from depmt.results.modules import Modules, account_of_list, headline, module_name
from depmt.workflows.enrich import testable

if TYPE_CHECKING:
    from depmt.workflows.given.sets import Sets

_GUARANTEE = (
    "by simulation only: the modules are found without the labels, and the share of false ones "
    "among those that changed held near alpha or below on real data. It says nothing of single "
    "members."
)
_NONE = "No group of features varies together by more than chance would have it in these samples."
_MOST_LEADING, _MOST_SETS, _OVERLAP_FDR = 10, 5, 0.05
# The default method's summary accounts for a list of at least so many discoveries.
_LONG_LIST = 50


def modules(
    fit: Fit,
    alpha: float = 0.05,
    *,
    alternative: Alternative = "two-sided",
    sets: object = None,
    match_by: str | None = None,
) -> Modules:
    """Find groups of features that vary together, and test each group as one.

    Parameters
    ----------
    fit : Fit
    alpha : float
        The false discovery rate among the modules.
    alternative : {"two-sided", "greater", "less"}
    sets, match_by : optional
        As in `enrich`. Each module then lists the sets that it overlaps beyond chance.

    Returns
    -------
    Modules
        With a `table` by module, the `membership` by feature, and a `summary()`.

    Notes
    -----
    The modules are the ends of the varimax-rotated principal components, after the covariates
    and pairs are taken out. The labels play no part, so the same samples can test them. A module
    can be a batch as well as a pathway.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> found = depmt.modules(fit)
    >>> changed = found.table[found.table["rejected"]]
    >>> members = found.membership[found.membership.isin(changed.index)]
    >>> len(members) == int(changed["size"].sum())
    True
    """
    fitted = check_residuals(fit, "A search for modules")
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    if fitted.of_term and alternative != "two-sided":
        raise no_direction(f"The alternative {alternative!r}")
    if sets is None and match_by is not None:
        raise InputError("The option match_by is about sets: give sets too.")
    given = None
    if sets is not None:
        from depmt.workflows.given.sets import resolve_sets

        given = resolve_sets(fitted.annotations, sets, match_by)
    own, notes = testable(fitted, "modules")
    found, tested = _partition(own), own.model.tested
    names = pd.Index([module_name(at) for at in range(len(found.sizes))], name="module", dtype=str)
    ids, effect = np.array(own.names())[tested], own.table["effect"].to_numpy()[tested]
    z = _z_scores(own, found)
    p_value = z_p_value(z, alternative)
    q_value = adjust(p_value) if len(z) else p_value
    columns: dict[str, Any] = {
        "size": found.sizes,
        "effect": found.members @ effect / found.sizes,
        "p_value": p_value,
        "q_value": q_value,
        "rejected": q_value <= alpha,
        "leading": np.array([";".join(ids[rows]) for rows in _leading(found)], dtype=object),
        "statistic": z,
        "correlation": found.correlations(own.model),
    }
    if given is not None:
        columns["sets"] = np.array(_overlaps(found, given, np.flatnonzero(tested)), dtype=object)
        notes += given.notes
    for message in cautions(notes):
        warn(message)
    notes += (_NONE,) * names.empty + tuple(note for note in fitted.notes if cautions([note]))
    details = {"contrast": fitted.contrast, "alpha": alpha, "alternative": alternative}
    details |= {"warnings": cautions(notes), "version": __version__}
    named = spread(np.array([*names, None], dtype=object)[found.labels], tested)
    membership = pd.Series(named, fitted.table.index, name="module")
    return Modules(
        pd.DataFrame(columns, names), membership, _GUARANTEE, tuple(map(str, notes)), details
    )


class InModules(NamedTuple):
    """What a result gains from modules."""

    columns: dict[str, np.ndarray]
    details: dict[str, Any]


def in_modules(
    request: Request, rejected: Flags, by_default: bool, options: Mapping[str, Any]
) -> InModules:
    """If the modules are asked for, test them. Then or `by_default`, account for a long list."""
    fit, said, wanted = request.fit, [], options.get("modules")
    columns: dict[str, np.ndarray] = {}
    details: dict[str, Any] = {}
    if wanted:
        shared = {
            key: options[key] for key in ("alternative", "sets", "match_by") if key in options
        }
        found = modules(published(fit), request.alpha, **shared)
        columns["module"], details["modules"] = found.membership.to_numpy(), found.table
        said.append(f"{headline(found.table, request.alpha)}.")
    long = by_default and rejected.sum() >= _LONG_LIST
    if (wanted and rejected.any()) or (long and not (external_model(fit) or too_small(fit.model))):
        own = testable(fit, "modules")[0]
        partition = _partition(own)
        details["module_numbers"] = np.full(len(fit.table), -1, np.int32)  # for the report
        details["module_numbers"][own.model.tested] = partition.labels
        numbers = partition.labels[spread(rejected, fit.model.tested)[own.model.tested]]
        said.append(account_of_list(numbers, partition.correlations(own.model)))
    return InModules(columns, details | ({"in_modules": " ".join(said)} if said else {}))


@step("Finding modules")
def _partition(fit: Fitted) -> Partition:
    return fit.remembered(find_modules, lambda: find_modules(fit.model))


def _z_scores(fit: Fitted, found: Partition) -> Floats:
    """Test each module's mean standardised value, as a set's is tested."""
    if not len(members := found.members):
        return np.empty(0)
    model = fit.model
    if not isinstance(model, TermModel):
        return fit_sets(Standardised(model).scores(members), model.columns, members).estimates.z
    # The scores are nearly complete, so the term's orthogonal contrasts add up to an F.
    whole = Standardised(model).scores(members)
    fits = [
        fit_sets(Standardised(one).scores(members) if model.parts else whole, one.columns, members)
        for one in model.directions()
    ]
    f = np.mean([(one.shift / one.estimates.error) ** 2 for one in fits], axis=0)
    df = np.mean([one.df for one in fits], axis=0)
    return unsigned_z(f_p_value(f, np.full(len(f), len(fits)), df))


def _leading(found: Partition) -> list[Indices]:
    order = np.argsort(-found.loadings, kind="stable")
    return [order[found.labels[order] == at][:_MOST_LEADING] for at in range(len(found.sizes))]


def _overlaps(found: Partition, sets: "Sets", tested: Indices) -> list[str]:
    """Name each module's sets, from the smallest p-value of Fisher's exact test."""
    from scipy import stats

    if not len(found.sizes):
        return []
    members = sets.members[:, tested]
    shared, set_sizes = (members @ found.members.T).T, members.sum(axis=1)
    p = np.ones(shared.shape)
    rows, columns = np.nonzero(shared > np.outer(found.sizes, set_sizes) / len(tested) + 1)
    p[rows, columns] = stats.hypergeom.sf(
        shared[rows, columns] - 1, len(tested), set_sizes[columns], found.sizes[rows]
    )
    beyond = adjust(p.ravel()).reshape(p.shape) <= _OVERLAP_FDR
    best = np.argsort(p, axis=1, kind="stable")[:, :_MOST_SETS]
    return [
        ";".join(labels(sets.names[top[flags[top]]]))
        for top, flags in zip(best, beyond, strict=True)
    ]
