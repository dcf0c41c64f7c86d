"""Groups of options that several commands take. A field is the library's keyword of that name."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


class Group:
    """A dataclass of options. One that is None was not given, and keeps the library's default."""

    def given(self) -> dict[str, Any]:
        """Return the options that were given, as keywords."""
        return {name: value for name, value in vars(self).items() if value not in (None, [], ())}


@dataclass
class Comparison(Group):
    """What is compared."""

    group: Annotated[str | None, _option("COLUMN", "The sheet's column of groups.")] = None
    contrast: Annotated[
        tuple[str, str] | None,
        _option("TESTED REFERENCE", "Two groups; the effect is first - second."),
    ] = None
    design: Annotated[
        str | None, _option("FORMULA", "Instead of a group: such as '~ dose + C(batch)'.")
    ] = None
    coef: Annotated[str | None, _option("NAME", "The formula's coefficient to test.")] = None


@dataclass
class Adjustment(Group):
    """What a comparison is adjusted for."""

    pair: Annotated[str | None, _option("COLUMN", "The sheet's column of pair ids.")] = None
    covariates: Annotated[
        list[str] | None, _option("COLUMN", "Adjust for this; may be repeated.", "--covariate")
    ] = None


@dataclass
class Fitting(Group):
    """How the table is read and fitted."""

    moderate: Annotated[
        bool | None,
        typer.Option(help="Use limma's moderated t, as by default.", show_default=False),
    ] = None
    trend: Annotated[
        bool | None, typer.Option("--trend", help="Let the prior variance depend on the mean.")
    ] = None
    scale: Annotated[str | None, _option("NAME", "auto, log, linear or counts.")] = None
    median_center: Annotated[
        bool | None, typer.Option("--median-center", help="Give every sample the same median.")
    ] = None
    min_values: Annotated[int | None, _option("N", "The values that a feature needs.")] = None
    quantity: Annotated[str | None, _option("NAME", "Of an export, such as 'LFQ intensity'.")] = (
        None
    )
    min_localization: Annotated[
        float | None, _option("X", "Set aside sites less sure than this; 0.75 by default.")
    ] = None
    layer: Annotated[str | None, _option("NAME", "Of an h5ad file, instead of X.")] = None
    sum_by: Annotated[
        list[str] | None, _option("COLUMN", "Sum single cells by sample; may be repeated.")
    ] = None
    encoding: Annotated[str | None, _option("NAME", "Of a text file, such as cp1250.")] = None
    decimal: Annotated[str | None, _option("MARK", "'.' or ',', where a file leaves it open.")] = (
        None
    )


@dataclass
class Running(Group):
    """How many replicates run, and where."""

    replicates: Annotated[int | None, _option("N", "The number of experiments.")] = None
    jobs: Annotated[int | None, _option("N", "Processes; by default, one for each core.")] = None
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")] = None


@dataclass
class Tuning(Group):
    """The correlation model, and the methods' own options."""

    k: Annotated[int | None, _option("N", "Use this many factors.", "--k")] = None
    blocks: Annotated[
        str | None,
        _option("FILE|COLUMN|auto", "Use a block model: two columns, GMT, or a column of TABLE."),
    ] = None
    correlation: Annotated[str | None, _option("FILE", "A known correlation matrix.")] = None
    form: Annotated[
        str | None, _option("NAME", "Within blocks: exponential, linear or equicorrelated.")
    ] = None
    norm: Annotated[
        str | None, _option("NAME", "For theta: frobenius, max, column-sum or spectral.")
    ] = None
    per_block: Annotated[
        bool | None, typer.Option("--per-block", help="Estimate a theta for each block.")
    ] = None
    theta: Annotated[float | None, _option("X", "A theta that is known.", "--theta")] = None
    q: Annotated[float | None, _option("X", "The linear form falls to theta / q.", "--q")] = None
    p: Annotated[float | None, _option("X", "bsd: the prior share of changes.", "--p")] = None
    v: Annotated[float | None, _option("X", "bsd: the variance of changes.", "--v")] = None
    delta: Annotated[float | None, _option("X", "bsd: the posterior odds needed.")] = None
    estimator: Annotated[str | None, _option("NAME", "pfa: s-poet, poet or pca.")] = None
    factor_fit: Annotated[str | None, _option("NAME", "pfa: active or least-squares.")] = None
    lam: Annotated[float | None, _option("X", "dab-pfa: lambda; 0.1 by default.")] = None
    tau: Annotated[float | None, _option("X", "dab-pfa: 0.5 by default.")] = None
    eps: Annotated[float | None, _option("X", "dab-pfa: 0.01 by default.")] = None
    gamma: Annotated[float | None, _option("X", "dbh: BH at gamma x alpha is the baseline.")] = None
    thresholds: Annotated[str | None, _option("NAME", "dbh: linear or geometric.")] = None

    @property
    def files(self) -> tuple[str | None, ...]:
        """The options that can name an input file."""
        return self.blocks, self.correlation


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each Group that a command takes, in that argument's place."""
    groups: dict[str, type] = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if inspect.isclass(kind := parameter.annotation) and issubclass(kind, Group):
            groups[name] = kind
            shown += inspect.signature(kind).parameters.values()
        else:
            shown.append(parameter)

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        built = {
            name: kind(**{key: values.pop(key) for key in inspect.signature(kind).parameters})
            for name, kind in groups.items()
        }
        command(**values, **built)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shown]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return expanded
