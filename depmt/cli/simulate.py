"""`depmt simulate`."""

import itertools
from typing import Annotated, Any

import typer

import depmt
from depmt.cli.console import show
from depmt.cli.options import Methods, Out, Seed, option
from depmt.cli.output import Outputs, deliver_table
from depmt.cli.progress import progress_bars
from depmt.core.errors import InputError
from depmt.options.declaration import RUNNING, TEST, declared
from depmt.options.testing import RunningOptions


def simulate(
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO")] = None,
    *,
    listed: Annotated[
        bool, typer.Option("--list", help="List the scenarios, their parameters and methods.")
    ] = False,
    method: Methods = None,
    alpha: Annotated[float | None, option(TEST, "X", "By default, the paper's.")] = None,
    setting: Annotated[
        list[str] | None,
        option(
            RUNNING,
            "NAME=VALUE",
            "A parameter, such as share=0.05; share=0.01,0.1 runs both. May be repeated.",
            "--set",
        ),
    ] = None,
    seed: Seed = 0,
    replicates: Annotated[int, option(RUNNING, "N", "The number of experiments.")] = 200,
    running: RunningOptions,
    out: Out = None,
) -> None:
    """Measure the methods' error rates and power on their papers' simulated data.

    Examples:
      depmt simulate --list

      depmt simulate mrd-factor --set share=0.01,0.1 --replicates 200
    """
    import pandas as pd

    from depmt.simulation.simulate import SCENARIOS

    if listed:
        for name, known in SCENARIOS.items():
            defaults = " ".join(f"{key}={value:g}" for key, value in known.parameters.items())
            methods = " ".join(known.methods + tuple(f"({other})" for other in known.others))
            show(f"{name}: {known.description}\n    {defaults}\n    {methods}")
        return
    if scenario is None:
        raise InputError("Name a scenario. `depmt simulate --list` shows them.")
    Outputs(out).check(pd.DataFrame)
    grid: dict[str, list[Any]] = {}
    for name, numbers in map(_parsed, setting or ()):
        grid[name] = grid.get(name, []) + numbers
    shared: dict[str, Any] = {
        "methods": method or None,
        "alpha": alpha,
        "seed": seed,
        "replicates": replicates,
    }
    if taken := sorted(set(grid) & {"scenario", *declared(RunningOptions), *shared}):
        raise InputError(f"{taken[0]} is not a parameter of a scenario, and has its own option.")
    shared |= running
    with progress_bars(at_once=True):
        tables = [
            depmt.simulate(scenario, **shared, **dict[str, Any](zip(grid, values, strict=True)))
            for values in itertools.product(*grid.values())
        ]
    deliver_table(pd.concat(tables).set_index("scenario"), out)


def _parsed(setting: str) -> tuple[str, list[Any]]:
    name, _, values = setting.partition("=")
    try:
        return name.strip().replace("-", "_"), [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--set takes NAME=NUMBER, such as share=0.05; got {setting!r}.") from None
