"""`audit`: the spike-in test on the user's own data and design."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha, check_count, check_names
from depmt.core.errors import InputError, InputWarning, cautions, counted
from depmt.core.types import Flags
from depmt.core.version import __version__
from depmt.correlation.principal import estimate_factors
from depmt.fitting.provenance import recorded
from depmt.inference.unequal import Variances
from depmt.methods import external
from depmt.methods.reference import TAKE_A_REFERENCE
from depmt.methods.table import METHODS
from depmt.model.fit import Fit, Fitted, check_fit, check_residuals, published, refitted
from depmt.model.linear import LinearModel
from depmt.model.term.fit import no_direction
from depmt.options.declaration import declared, given, settled
from depmt.options.signatures import with_options
from depmt.options.testing import (
    AuditOptions,
    BlockOptions,
    DecisionOptions,
    LevelOptions,
    SideOptions,
    SpikeInOptions,
    TuningOptions,
)
from depmt.procedures.mrd import mrd
from depmt.results.audit import Audit
from depmt.results.result import Result
from depmt.simulation.mock_studies import MockStudies
from depmt.simulation.replicates import Workers, check_replicates, run_replicates
from depmt.simulation.spike_in import Signal, changed_by
from depmt.simulation.verdicts import (
    Discoveries,
    audit_table,
    most_replicates,
    scored,
    undecided,
    verdicts,
)
from depmt.workflows.audit_reference import audited_reference, with_new_reference
from depmt.workflows.discover import decided, discover
from depmt.workflows.given.opening import opened

# The mistake that calibration is there to avoid, for comparison. `discover` does not offer it.
UNCALIBRATED = "mrd-uncalibrated"
_LEAST_FEATURES = 10

# Takes a fit and a seed, and returns a Result or the flags of its discoveries.
_Method = Callable[[Fit, int], Result | Discoveries | Flags]


@recorded
@with_options
def audit(
    fit: Fit,
    methods: str | Sequence[str] | Mapping[str, Callable[[Fit], Any]] = ("auto", "bh"),
    **options: Unpack[AuditOptions],
) -> Audit:
    """Measure methods' false discovery rate and power on your own data, with a known truth.

    Each replicate shuffles the fit's residuals among the samples, with random signs for pairs, so
    that the correlation, tails and missing values stay real and nothing differs. Signals are then
    added to known features, and each method runs as it would on a new study. If the groups differ
    in variance, each sample stays in its group and gets a random sign.

    Parameters
    ----------
    fit : Fit
    methods : names, or a mapping from names to functions
        Methods of `discover`, or "mrd-uncalibrated", which takes an estimated correlation as known.
        A function takes a Fit, and returns a Result or Boolean flags.

    Returns
    -------
    Audit

    Notes
    -----
    Each option of `discover` goes to the methods that take it. Given a `reference` as its table,
    the replicates are studies drawn from that, each with a reference estimated from the other
    samples. So even three against three can be audited.

    Examples
    --------
    A real audit needs the default of 100 replicates or more.

    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> audit = depmt.audit(fit, ["bh", "by"], signals="random-10", replicates=5, jobs=1)
    >>> audit.verdicts["bh"]
    'too few replicates to tell'
    """
    fitted = check_residuals(fit, "An audit")
    if fitted.of_term:
        raise no_direction("An audit, which plants changes along one contrast,")
    model = fitted.model
    if len(model.residuals) < _LEAST_FEATURES:
        raise InputError(f"An audit needs at least {_LEAST_FEATURES} tested features.")
    own, level = settled(SpikeInOptions, options), settled(LevelOptions, options)
    alpha, seed = check_alpha(level["alpha"]), check_count("seed", level["seed"])
    alternative, signals = settled(SideOptions, options)["alternative"], own["signals"]
    count, workers = (
        check_replicates(own["replicates"]),
        Workers.checked(own["jobs"], own["scheduler"]),
    )
    most = most_replicates(count, own["max_replicates"])
    asked = given(TuningOptions, options)
    in_memory, files = opened(fitted, asked)
    tuning: dict[str, Any] = dict(in_memory)
    reference = tuning.pop("reference", None)
    planted = list(
        map(Signal.parse, dict.fromkeys([signals] if isinstance(signals, str) else signals))
    )
    if not planted or any(signal.kind == "block" for signal in planted):
        raise InputError(
            "Name the signals: none, or random, up, module, real or confounded and a percentage."
        )
    borrowed = None if reference is None else audited_reference(fitted, reference)
    if borrowed is not None:
        tuning["reference"] = borrowed.matched
    runs = _runners(methods, {"alpha": alpha, "alternative": alternative}, tuning)
    if not isinstance(methods, Mapping):
        # A wrong option is an error now, and not a failure of each replicate.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            for run in runs.values():
                run(fit, seed)

    light = replace(fitted, study=None, memory={}, shared={})
    mocks: MockStudies
    if borrowed is not None and borrowed.studies is not None:
        mocks, df = borrowed.studies, borrowed.studies.df
        made_from = "the reference's samples"
        one = partial(with_new_reference, partial(_replicate, light), borrowed.studies)
    else:
        variances, df, made_from = Variances(fitted), model.design_df, "your residuals"
        mocks = MockStudies.of(fitted, variances.differ or variances.unequal)
        one = partial(_replicate, light, mocks)
    found = pd.DataFrame()
    first, size, signals_left, runs_left = 0, count, planted, runs
    while size:
        replicate = partial(one, signals_left, runs_left, alternative)
        more = run_replicates(replicate, size, [seed, 2], workers, first=first)
        found = pd.concat([found, more], ignore_index=True) if first else more
        table = audit_table(found, alpha)
        left, first = undecided(table, alpha, df), first + size
        signals_left = [signal for signal in planted if signal.name in set(left["scenario"])]
        runs_left = {name: run for name, run in runs.items() if name in set(left["method"])}
        size = min(count, most - first) if len(left) else 0

    failures = found.dropna(subset="error").groupby("method", sort=False)["error"]
    notes = tuple(
        (
            f"{method} failed in {counted(len(errors), 'run')}, which its figures leave out: "
            f"{errors.iloc[0]}"
        )
        for method, errors in failures
    )
    notes += () if borrowed is None else borrowed.notes
    notes += _about(mocks, planted) + external.audit_caution(fitted) + fitted.notes
    if "missing" in fitted.options:
        notes += ("Mock studies keep each gap where it is, so the values alone were tested.",)
    details = {
        "contrast": fitted.contrast,
        "alpha": alpha,
        "alternative": alternative,
        "replicates": count,
        "max_replicates": most,
        "warnings": cautions(notes),
        "seed": seed,
        "options": {
            key: value for key, value in asked.items() if np.isscalar(value) and key != "reference"
        },
        "fit_options": fitted.options,
        "features": len(mocks.rows),
        "residual_df": model.design_df,
        "paired": fitted.paired,
        "made_from": made_from,
        "in_place": mocks.in_place,
        "version": __version__,
    }
    return Audit(
        table,
        verdicts(table, alpha, df),
        tuple(map(str, notes)),
        details,
        fitted.inputs + files + (() if borrowed is None else borrowed.matched.inputs),
    )


def _about(mocks: MockStudies, signals: list[Signal]) -> tuple[str, ...]:
    """Say what the replicates can and cannot show."""
    notes = []
    if mocks.in_place:
        notes.append(
            "The groups differ in variance, so each sample stayed in its group and got a random "
            "sign. That keeps each group's variance, but not its skew."
        )
    if any(signal.kind == "confounded" for signal in signals):
        notes.append(
            "In a confounded scenario, what goes with the hidden factor counts as false. auto "
            "takes it for a dense signal; deconfounded is the method for that case."
        )
    return tuple(notes)


def run_method(name: Any, fit: Fit, seed: int, **options: Any) -> Result:
    """Run a method of `discover`, or the uncalibrated one."""
    if name != UNCALIBRATED:
        return discover(fit, name, seed=seed, **options)
    model = check_fit(fit).model
    z = spread(model.z, model.tested)
    return mrd(z, estimate_factors(fit), alpha=options["alpha"], alternative=options["alternative"])


def _discoveries(name: str, fit: Fit, seed: int, **options: Any) -> Result | Discoveries:
    """Decide as `run_method` does, but make no table and no notes."""
    if name == UNCALIBRATED:
        return run_method(name, fit, seed, **options)
    fitted = check_fit(fit)
    asked = given(DecisionOptions, options | {"seed": seed})
    _, request, decision, *_ = decided(fitted, name, asked, brief=True)
    return Discoveries(spread(decision.rejected, request.fit.model.tested), decision.method)


def _runners(methods: Any, shared: dict[str, Any], options: dict[str, Any]) -> dict[str, _Method]:
    if isinstance(methods, Mapping):
        if options or not methods or not all(map(callable, methods.values())):
            raise InputError(
                "A mapping of methods holds functions of a Fit, which take no options."
            )
        return {str(name): partial(_unseeded, function) for name, function in methods.items()}
    runs, unused = {}, set(options)
    for name in check_names("method", methods, [*METHODS, UNCALIBRATED]):
        takes: tuple[str, ...] = ()
        if name in METHODS and METHODS[name].uses_correlation:
            takes = (*METHODS[name].options, "blocks", "correlation", *declared(BlockOptions))
        takes += ("weights",) * (name in METHODS and METHODS[name].takes_weights)
        takes += ("reference",) * (name in TAKE_A_REFERENCE)
        unused -= set(takes)
        runs[name] = partial(
            _discoveries, name, **shared, **{key: options[key] for key in takes if key in options}
        )
    if unused:
        raise InputError(f"None of these methods takes the option {min(unused)!r}.")
    return dict(runs)


def _unseeded(function: Callable[[Fit], Any], fit: Fit, seed: int) -> Any:
    return function(fit)


def _replicate(
    fit: Fitted,
    mocks: MockStudies,
    signals: list[Signal],
    methods: dict[str, _Method],
    alternative: str,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """Score every method on one null experiment, with each signal in turn."""
    model, rows = fit.model, mocks.rows
    features, real = np.flatnonzero(model.tested)[rows], (model.coefficient[rows], model.t[rows])
    # A signal along the contrast moves the estimates and nothing else. So the runs on one null
    # experiment have the same residuals and seed, and share the factors and the calibration.
    least = np.broadcast_to(fit.min_effect, len(model.residuals))[rows]

    def placed(null: LinearModel) -> tuple[LinearModel, Flags, dict[Any, Any]]:
        tested = np.zeros(len(model.tested), dtype=bool)
        tested[features[null.tested]] = True
        return replace(null, tested=tested), null.tested, {}

    nulls = {False: placed(mocks.null(rng))}
    seed, found = int(rng.integers(2**31)), []
    for signal in signals:
        if (confounded := signal.kind == "confounded") not in nulls:
            nulls[confounded] = placed(mocks.confounded(rng))
        null, kept, memory = nulls[confounded]
        effect = signal.effects(mocks.pool, model.columns[:, -1], rng, real=real)
        spiked = null.shifted(effect[kept])
        study = published(replace(refitted(fit, spiked), memory=memory, shared=memory))
        changed = np.zeros(len(model.tested), dtype=bool)
        changed[features] = changed_by(effect, alternative, least)
        for name, method in methods.items():
            found.append(scored(name, signal, partial(method, study, seed), changed))
    return found
