"""`simulate`: the error rates and power of the methods in their papers' scenarios."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_alpha, check_choice, check_count, check_names
from depmt.core.errors import InputError
from depmt.simulation import block_scenarios, dbh_scenarios, pfa_scenarios, step_down_scenarios
from depmt.simulation.measures import score, with_errors
from depmt.simulation.replicates import Workers, check_replicates, run_replicates
from depmt.simulation.scenario import Draw

SCENARIOS = (
    block_scenarios.SCENARIOS
    | step_down_scenarios.SCENARIOS
    | pfa_scenarios.SCENARIOS
    | dbh_scenarios.SCENARIOS
)
_MEASURES = ["fdr", "fnr", "power", "misclassification", "rejections"]
# A scenario holds its whole correlation matrix.
_MOST_FEATURES = 10_000


def simulate(
    scenario: str,
    *,
    methods: str | Sequence[str] | None = None,
    alpha: float | None = None,
    replicates: int = 200,
    seed: int = 0,
    jobs: int = -1,
    scheduler: str | None = None,
    **parameters: float,
) -> pd.DataFrame:
    """Run methods on simulated data from one of their papers' scenarios.

    Parameters
    ----------
    scenario : str
        `depmt simulate --list` shows the scenarios, with their parameters and methods.
    methods, alpha : optional
        By default, the paper's.
    replicates, seed : int
    jobs : int
        The number of processes; -1 is one for each core. It does not change the result.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. This needs the extra `cluster`.
    **parameters
        The scenario's own, such as `features` and `share`.

    Returns
    -------
    DataFrame
        A row for each method, with the scenario, alpha and parameters; and `fdr`, `fnr`, `power`,
        `misclassification` and `rejections`, each followed by its standard error (`fdr_se`).
        `power` is over the replicates in which something changed.

    Examples
    --------
    >>> table = depmt.simulate("mrd-toeplitz", methods=["bh", "mrd-gbs"], replicates=10, jobs=1)
    >>> table.set_index("method")["power"].idxmax()
    'mrd-gbs'
    """
    chosen = SCENARIOS[check_choice("scenario", scenario, SCENARIOS)]
    names = check_names(
        f"method of {scenario}",
        chosen.methods if methods is None else methods,
        chosen.methods + chosen.others,
    )
    level = chosen.alpha if alpha is None else check_alpha(alpha)
    count, seed = check_replicates(replicates), check_count("seed", seed)
    values = chosen.parameters | {
        check_choice(f"parameter of {scenario}", name, chosen.parameters): _checked(
            name, value, chosen.parameters.get(name)
        )
        for name, value in parameters.items()
    }
    draw = chosen.prepare(np.random.default_rng([seed, 0]), **values)
    replicate = partial(_replicate, draw, names, level)
    runs = run_replicates(replicate, count, [seed, 1], Workers.checked(jobs, scheduler), scenario)
    table = with_errors(runs, ["method"], _MEASURES).assign(replicates=count)
    settings = pd.DataFrame({"scenario": scenario, "alpha": level, **values}, table.index)
    return pd.concat([settings, table], axis=1)


def _replicate(
    draw: Draw, methods: list[str], alpha: float, rng: np.random.Generator
) -> list[dict[str, Any]]:
    experiment = draw(rng)
    return [
        {"method": method, **score(experiment.reject(method, alpha), experiment.changed)}
        for method in methods
    ]


def _checked(name: str, value: object, default: object) -> float:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite number; got {value!r}.")
    if name == "share" and not 0 <= float(value) <= 1:
        raise InputError(f"share must lie between 0 and 1; got {value!r}.")
    if not isinstance(default, int):
        return float(value)
    count = check_count(name, value)
    if count < 1 or (name == "features" and not 2 <= count <= _MOST_FEATURES):
        limits = f"between 2 and {_MOST_FEATURES:,}" if name == "features" else "at least 1"
        raise InputError(f"{name} must be {limits}; got {value!r}.")
    return count
