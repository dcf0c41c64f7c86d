"""`audit`: the spike-in test on the user's own data and design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from depmt.core.arrays import spread
from depmt.core.checks import check_alpha, check_count, check_names
from depmt.core.errors import InputError, counted
from depmt.core.tails import check_alternative
from depmt.core.types import Flags
from depmt.core.version import __version__
from depmt.correlation.principal import estimate_factors
from depmt.learning.block_theta import BLOCK_OPTIONS
from depmt.methods.table import METHODS
from depmt.model.fit import Fit, Fitted, check_fit, check_residuals, published, refitted
from depmt.model.linear import fit_linear
from depmt.procedures.mrd import mrd
from depmt.results.audit import Audit
from depmt.results.result import Result
from depmt.simulation.replicates import Workers, check_replicates, run_replicates
from depmt.simulation.spike_in import Pool, Signal, changed_by
from depmt.simulation.verdicts import audit_table, scored, verdicts
from depmt.workflows.discover import discover

# The mistake that calibration is there to avoid, for comparison. `discover` does not offer it.
UNCALIBRATED = "mrd-uncalibrated"
_SIGNALS = ("none", "random-1", "random-10", "module-10", "real-5", "real-20")
_LEAST_FEATURES = 10

# Takes a fit and a seed, and returns a Result or the flags of its discoveries.
_Method = Callable[[Fit, int], Result | Flags]


def audit(
    fit: Fit,
    methods: str | Sequence[str] | Mapping[str, Callable[[Fit], Any]] = ("auto", "bh"),
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    signals: str | Sequence[str] = _SIGNALS,
    replicates: int = 100,
    seed: int = 0,
    jobs: int = -1,
    scheduler: str | None = None,
    **options: Any,
) -> Audit:
    """Measure methods' false discovery rate and power on your own data, with a known truth.

    Each replicate shuffles the fit's residuals among the samples, with random signs for pairs, so
    that the correlation, tails and missing values stay real and nothing differs. Signals are then
    added to known features, and each method runs as it would on a new study.

    Parameters
    ----------
    fit : Fit
    methods : names, or a mapping from names to functions
        Methods of `discover`, or "mrd-uncalibrated", which takes an estimated correlation as known.
        A function takes a Fit, and returns a Result or Boolean flags.
    alpha, alternative
        As in `discover`.
    signals : names
        "none", or a kind and a percentage of the features. "random-1" shifts 1% by 3 standard
        errors, "up-1" shifts them all upwards, "module-10" shifts co-regulated modules, and
        "real-5" adds the strongest 5% of the fit's own effects.
    replicates, seed : int
    jobs : int
        The number of processes; -1 is one for each core. It does not change the result.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. This needs the extra `cluster`.
    **options
        Options of `discover`, such as `blocks`. Each goes to the methods that take it.

    Returns
    -------
    Audit
    """
    fitted = check_residuals(fit, "An audit")
    model = fitted.model
    if len(model.residuals) < _LEAST_FEATURES:
        raise InputError(f"An audit needs at least {_LEAST_FEATURES} tested features.")
    alpha, alternative = check_alpha(alpha), check_alternative(alternative)
    count, seed, workers = (
        check_replicates(replicates),
        check_count("seed", seed),
        Workers.checked(jobs, scheduler),
    )
    planted = list(
        map(Signal.parse, dict.fromkeys([signals] if isinstance(signals, str) else signals))
    )
    if not planted or any(signal.kind == "block" for signal in planted):
        raise InputError("Name the signals: none, or random, up, module or real and a percentage.")
    runs = _runners(methods, {"alpha": alpha, "alternative": alternative}, options)
    if not isinstance(methods, Mapping):
        # A wrong option is an error now, and not a failure of each replicate.
        for run in runs.values():
            run(fit, seed)

    # Residuals are shorter than the errors that they stand for, most of all at high leverage.
    leverage = np.sum(model.columns**2, axis=1)
    by_sample = np.sqrt((1 - leverage.mean()) / np.maximum(1 - leverage, 1e-8))
    values = (
        model.residuals
        * np.sqrt(model.observed.sum(axis=1) / model.residual_df)[:, None]
        * by_sample
    )
    varies = model.sum_of_squares > 0
    pool = Pool(np.where(model.observed, values, np.nan)[varies], fitted.paired)
    replicate = partial(
        _replicate, replace(fitted, study=None, memory={}), pool, planted, runs, alternative
    )
    found = run_replicates(replicate, count, [seed, 2], workers)

    table = audit_table(found, alpha)
    failures = found.dropna(subset="error").groupby("method", sort=False)["error"]
    notes = tuple(
        (
            f"{method} failed in {counted(len(errors), 'run')}, which its figures leave out: "
            f"{errors.iloc[0]}"
        )
        for method, errors in failures
    )
    details = {
        "contrast": fitted.contrast,
        "alpha": alpha,
        "alternative": alternative,
        "replicates": count,
        "seed": seed,
        "options": {key: value for key, value in options.items() if np.isscalar(value)},
        "fit_options": fitted.options,
        "features": len(pool.values),
        "residual_df": model.design_df,
        "paired": fitted.paired,
        "version": __version__,
    }
    return Audit(
        table, verdicts(table, alpha, model.design_df), notes + fitted.notes, details, fitted.inputs
    )


def run_method(name: str, fit: Fit, seed: int, **options: Any) -> Result:
    """Run a method of `discover`, or the uncalibrated one."""
    if name != UNCALIBRATED:
        return discover(fit, name, seed=seed, **options)
    model = check_fit(fit).model
    z = spread(model.z, model.tested)
    return mrd(z, estimate_factors(fit), alpha=options["alpha"], alternative=options["alternative"])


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
            takes = (*METHODS[name].options, "blocks", "correlation", *BLOCK_OPTIONS)
        unused -= set(takes)
        runs[name] = partial(
            run_method, name, **shared, **{key: options[key] for key in takes if key in options}
        )
    if unused:
        raise InputError(f"None of these methods takes the option {min(unused)!r}.")
    return dict(runs)


def _unseeded(function: Callable[[Fit], Any], fit: Fit, seed: int) -> Any:
    return function(fit)


def _replicate(
    fit: Fitted,
    pool: Pool,
    signals: list[Signal],
    methods: dict[str, _Method],
    alternative: str,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """Score every method on one null experiment, with each signal in turn."""
    model, contrast = fit.model, fit.model.columns[:, -1]
    rows = np.flatnonzero(model.sum_of_squares > 0)
    order, signs = pool.draw(len(contrast), rng)
    null = fit_linear(
        np.nan_to_num(pool.values[:, order] * signs),
        model.precision[rows][:, order],
        model.columns,
        model.prior.subset(rows),
        varies=np.ones(len(rows), dtype=bool),
    )
    features = np.flatnonzero(model.tested)[rows]
    tested = np.zeros(len(model.tested), dtype=bool)
    tested[features[null.tested]] = True
    # A signal along the contrast moves the estimates and nothing else. So the runs of one replicate
    # have the same residuals and seed, and can share the calibration that each would compute.
    seed, memory, found = int(rng.integers(2**31)), dict[Any, Any](), []
    for signal in signals:
        effect = signal.effects(pool, contrast, rng, real=(model.coefficient[rows], model.t[rows]))
        spiked = replace(null, tested=tested, coefficient=null.coefficient + effect[null.tested])
        study = published(replace(refitted(fit, spiked), memory=memory))
        changed = np.zeros(len(tested), dtype=bool)
        changed[features] = changed_by(effect, alternative)
        for name, method in methods.items():
            found.append(scored(name, signal, partial(method, study, seed), changed))
    return found
