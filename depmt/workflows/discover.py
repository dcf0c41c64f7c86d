"""`discover` and `analyze`: from a Fit, or from the data, to a Result."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha, check_choice, check_count
from depmt.core.errors import InputError, cautions, listing, warn
from depmt.core.progress import step
from depmt.correlation.base import Correlation
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.principal import variance_shares
from depmt.fitting import fit as fitting
from depmt.fitting.fit import Data, Samples
from depmt.fitting.provenance import recorded
from depmt.inference.calibration import too_small
from depmt.inference.floor import above_floor
from depmt.inference.unequal import Variances
from depmt.inference.weights import Weighting, default_weighting, weighting_of
from depmt.methods import external
from depmt.methods.request import Request
from depmt.methods.table import METHODS, Method
from depmt.methods.term import method_for_term
from depmt.model.fit import Fit, Fitted, check_fit, check_residuals
from depmt.model.shrinkage import shrunken_column
from depmt.options.declaration import given, settled
from depmt.options.fitting import FitOptions
from depmt.options.signatures import with_options
from depmt.options.testing import (
    AnalyzeOptions,
    BlockOptions,
    DecisionOptions,
    DiscoverOptions,
    LevelOptions,
    MethodName,
    MethodOptions,
    SetOptions,
    SideOptions,
    TestingOptions,
)
from depmt.procedures.adjustment import adjust
from depmt.results.assembly import assemble
from depmt.results.decision import Decision
from depmt.results.result import Result
from depmt.workflows.enrich import with_sets
from depmt.workflows.evidence import with_evidence
from depmt.workflows.given.opening import opened
from depmt.workflows.informative import gaps_of
from depmt.workflows.modules import in_modules
from depmt.workflows.presence import presence_of


@recorded
@step("Testing")
@with_options
def discover(fit: Fit, method: MethodName = "auto", **options: Unpack[DiscoverOptions]) -> Result:
    """Find the features that changed, at a false discovery rate of alpha.

    Parameters
    ----------
    fit : Fit
    method : str
        "mrd-gbs" estimates the correlation from the fit's residuals and uses it. "auto" reports
        the longer of that list and BH's with an estimated pi0. "deconfounded" finds the
        changes beyond what hidden factors explain, even if they go with the groups. "bh", "by",
        "storey" and "gbs" adjust the fit's p-values. The manual lists the others.

    Returns
    -------
    Result

    Notes
    -----
    No theorem covers an estimated correlation. Its error rate is checked by spike-in tests on real
    data, and `Result.guarantee` says what applies to each run.

    References
    ----------
    Ghosh and Chakrabarti (2026). Covariance-adaptive residualization and stagewise calibration for
    dependent multiple testing. arXiv:2606.07466.

    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful
    approach to multiple testing. J R Stat Soc B 57:289-300.

    Storey, Taylor and Siegmund (2004). Strong control, conservative point estimation and
    simultaneous conservative consistency of false discovery rates: a unified approach. J R Stat Soc
    B 66:187-205.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> result = depmt.discover(fit, alpha=0.1)
    >>> int(depmt.discover(fit, "bh", alpha=0.1).rejected.sum())  # limma's list
    30
    """
    in_memory, files = opened(check_fit(fit), options)
    gaps, of_gaps = gaps_of(check_fit(fit), method, in_memory)
    if gaps:  # they bring odds of their own, by the number of values
        in_memory["weights"] = "none"
    name, request, decision, notes, inputs = decided(check_fit(fit), method, in_memory)
    whole, fitted, model = check_fit(fit), request.fit, request.fit.model
    alpha, alternative, seed = request.alpha, request.alternative, request.seed
    correlation, weighting = request.correlation, request.weighting
    decision = _with_cautions(decision, METHODS[name], request)
    if weighting is not None and "weight" in decision.columns:
        notes += weighting.notes(decision.columns["weight"])
        if np.ptp(decision.columns["weight"]):
            decision = decision.explained(details={"weights": weighting.source})
    if isinstance(correlation, BlockCorrelation):
        from depmt.inference.blocks.theta import describe

        described, about = describe(correlation)
        notes += described
        columns = decision.columns | {"block": correlation.blocks}
        decision = replace(decision, columns=columns).explained(details=about)
    if "factors" in decision.details and len(model.columns):
        shares = fitted.remembered("scree", lambda: variance_shares(model))
        decision = decision.explained(details={"variance_shares": shares})
    grouped = in_modules(request, decision.rejected, name == "auto" and not gaps, options)
    variances, p_value, tested = request.variances, request.p_value, whole.model.tested
    if fitted is not whole:
        at_floor = {"at_floor": int(tested.sum() - model.tested.sum())}
        decision = decision.among(model.tested[tested]).explained(details=at_floor)
        variances, p_value = Variances(whole), whole.p_values(alternative)
    marginal = whole.table.assign(
        p_value=spread(p_value, tested), bh_adjusted=spread(adjust(p_value), tested)
    )
    details = {
        "contrast": fitted.contrast,
        "requested_method": name,
        "reason": "as requested.",
        "alpha": alpha,
        "alternative": alternative,
        "seed": seed,
        "options": {**given(BlockOptions, options), **given(MethodOptions, options)},
        "fit_options": fitted.options,
        "prior_df": fitted.prior_df,
    }
    presence = presence_of(whole, alpha, alternative, bool(gaps and gaps.curve.slope))
    result = assemble(
        *(gaps.joined(marginal, decision, request) if gaps else (marginal, decision)),
        details | presence.details | grouped.details,
        fitted.annotations,
        of_gaps + notes + presence.notes + fitted.notes,
        fitted.inputs + files + inputs,
        whole.columns.assign(
            **presence.columns, **whole.average, **shrunken_column(fitted), **grouped.columns
        ),
    )
    result = with_evidence(result, variances, decision)
    return with_sets(result, whole, given(SetOptions, options))


class Decided(NamedTuple):
    """A method's name, what it was asked and what it decided; and further notes and files.

    The request's fit leaves out any rows at a floor.
    """

    name: str
    request: Request
    decision: Decision
    notes: tuple[str, ...]
    inputs: tuple[str, ...]


def decided(fitted: Fitted, method: str, options: DecisionOptions, brief: bool = False) -> Decided:
    """Check the `opened` options of `discover`, and run its method: all that an audit needs."""
    name = check_choice("method", method.lower() if isinstance(method, str) else method, METHODS)
    chosen = method_for_term(name, options) if fitted.of_term else METHODS[name]
    own, of_blocks = given(MethodOptions, options), given(BlockOptions, options)
    blocks: Any = options.get("blocks")
    correlation = options.get("correlation")
    if of_blocks and blocks is None:
        raise InputError(
            f"The option {next(iter(of_blocks))} describes a block model: give blocks too."
        )
    for option in own:
        if option not in chosen.options:
            able = [key for key, one in METHODS.items() if option in one.options]
            raise InputError(
                f"Unknown option of method {name!r}: {option!r}. It is for {listing(able)}."
            )
    if np.any(fitted.min_effect) and not (
        chosen.takes_min_effect and blocks is correlation is None
    ):
        able = [key for key, one in METHODS.items() if one.takes_min_effect]
        raise InputError(
            f"min_effect goes with the methods {listing(able)}, without blocks or a correlation. "
            "Choose one of those, or test against zero."
        )
    level = settled(LevelOptions, options)
    alternative = settled(SideOptions, options)["alternative"]
    alpha, seed = check_alpha(level["alpha"]), check_count("seed", level["seed"])
    notes: tuple[str, ...] = ()
    if chosen.estimates_null and not (_is_known(options) or external.objection(fitted)):
        fitted = above_floor(fitted)
    if blocks is not None:
        if correlation is not None:
            raise InputError("Give blocks or a correlation, not both. Blocks can take a theta.")
        from depmt.inference.blocks.theta import block_model

        correlation, notes = block_model(fitted, blocks, **of_blocks)
    known, inputs = None, tuple[str, ...]()
    if correlation is not None:
        from depmt.correlation.given import correlation_of_tested

        known = correlation_of_tested(correlation, fitted.table.index, fitted.model.tested)
        if not chosen.uses_correlation:
            notes += (f"Method {name} does not use the correlation given.",)

    if chosen.uses_correlation and (name != "auto" if known is None else known.estimated):
        check_residuals(fitted, f"Method {name}")

    p_value = fitted.p_values(alternative)
    weighting = _weighting(fitted, name, options.get("weights"), known)
    request = Request(fitted, p_value, alpha, alternative, known, seed, weighting, brief)
    decide = partial(chosen.decide, request, **own)
    if (reference := options.get("reference")) is not None:
        from depmt.methods.reference import decide_with_reference
        from depmt.workflows.given.reference import matched_reference

        matched = matched_reference(fitted, reference)
        decide = partial(decide_with_reference, name, request, matched, decide, **own)
        inputs += matched.inputs
    return Decided(name, request, decide(), notes, inputs)


def _is_known(options: DecisionOptions) -> bool:
    """Whether the correlation comes from outside these samples."""
    correlation = options.get("correlation")
    known = correlation is not None and not getattr(correlation, "estimated", False)
    return known or options.get("theta") is not None


def _weighting(
    fitted: Fitted, name: str, weights: object, correlation: Correlation | None
) -> Weighting | None:
    if weights is None:
        unasked = name == "auto" and correlation is None and not too_small(fitted.model)
        return default_weighting(fitted) if unasked and not external.objection(fitted) else None
    weighting = weighting_of(fitted, weights)
    if weighting is not None and not METHODS[name].takes_weights:
        able = [key for key, one in METHODS.items() if one.takes_weights]
        raise InputError(f"weights go with the methods {listing(able, len(able))}, not {name}.")
    return weighting


def _with_cautions(decision: Decision, method: Method, request: Request) -> Decision:
    """Add what the fit's own statistics may get wrong, and warn where that is grave."""
    if method.uses_correlation:
        decision = external.qualified(decision, request)
    if external.objection(request.fit):
        return decision
    notes = request.variances.notes(method.allows_unequal and not request.known)
    for message in cautions(notes):
        warn(message)
    details = request.variances.details if method.allows_unequal else {}
    return replace(decision, notes=decision.notes + notes, details=decision.details | details)


@recorded
@with_options
def analyze(
    data: Data, samples: Samples | None = None, **options: Unpack[AnalyzeOptions]
) -> Result:
    """Find the features that changed, from a table and its sample sheet: `fit`, then `discover`.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        Features in rows and samples in columns. Missing values are allowed.
    samples : path or DataFrame
        The sample sheet, matched to the columns by name.

    Returns
    -------
    Result

    References
    ----------
    Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
    microarray experiments. Stat Appl Genet Mol Biol 3:3.

    Ghosh and Chakrabarti (2026). Covariance-adaptive residualization and stagewise calibration for
    dependent multiple testing. arXiv:2606.07466.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"), alpha=0.1)
    >>> discoveries = result.table[result.rejected]
    >>> bool((discoveries["q_value"] <= 0.1).all())
    True
    """
    fit = fitting.fit(data, samples, **given(FitOptions, options))
    return discover(fit, **given(TestingOptions, options))
