"""`depmt simulate`."""

import itertools
from typing import Annotated, Any

import typer

import depmt
from depmt._errors import InputError
from depmt.cli.options import Jobs, Methods, Out, Replicates, Seed
from depmt.cli.output import Destinations, deliver
from depmt.cli.progress import progress_bars


def simulate(
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO")] = None,
    show: Annotated[
        bool, typer.Option("--list", help="List the scenarios, their parameters and methods.")
    ] = False,
    method: Methods = None,
    alpha: Annotated[
        float | None, typer.Option(metavar="X", help="By default, the paper's.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter, such as share=0.05; share=0.01,0.1 runs both. May be repeated.",
        ),
    ] = None,
    replicates: Replicates = 200,
    seed: Seed = 0,
    jobs: Jobs = -1,
    out: Out = None,
) -> None:
    """Measure the methods' error rates and power on their papers' simulated data."""
    import pandas as pd

    from depmt.simulation.simulate import SCENARIOS

    if show:
        for name, known in SCENARIOS.items():
            defaults = " ".join(f"{key}={value:g}" for key, value in known.parameters.items())
            methods = " ".join(known.methods + tuple(f"({other})" for other in known.others))
            typer.echo(f"{name}: {known.description}\n    {defaults}\n    {methods}")
        return
    if scenario is None:
        raise InputError("Name a scenario. `depmt simulate --list` shows them.")
    Destinations(out).check()
    grid = dict(map(_parsed, setting or ()))
    shared: dict[str, Any] = {"methods": method or None, "alpha": alpha, "replicates": replicates}
    if taken := sorted(set(grid) & {"scenario", "seed", "jobs", *shared}):
        raise InputError(f"{taken[0]} is not a parameter of a scenario, and has its own option.")
    shared |= {"seed": seed, "jobs": jobs}
    with progress_bars(at_once=True):
        tables = [
            depmt.simulate(scenario, **shared, **dict[str, Any](zip(grid, values, strict=True)))
            for values in itertools.product(*grid.values())
        ]
    deliver(pd.concat(tables).set_index("scenario"), out)


def _parsed(setting: str) -> tuple[str, list[Any]]:
    name, _, values = setting.partition("=")
    try:
        return name.strip().replace("-", "_"), [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--set takes NAME=NUMBER, such as share=0.05; got {setting!r}.") from None
