"""Groups of options that several commands take. A field is the library's keyword of that name."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from depmt.cli.options import (
    CORRELATION,
    DESIGN,
    FIT,
    PROTEINS,
    READING,
    RUNNING,
    SCALE,
    TEST,
    TUNING,
    option,
)

Covariates = Annotated[
    list[str] | None,
    option(DESIGN, "COLUMN", "Adjust for this, such as batch; may be repeated.", "--covariate"),
]


class Group:
    """A dataclass of options. One that is None was not given, and keeps the library's default."""

    def given(self) -> dict[str, Any]:
        """Return the options that were given, as keywords."""
        return {name: value for name, value in vars(self).items() if value not in (None, [], ())}


@dataclass
class Adjustment(Group):
    """What a comparison is adjusted for."""

    pair: Annotated[str | None, option(DESIGN, "COLUMN", "The sheet's column of pair ids.")] = None
    subject: Annotated[
        str | None,
        option(DESIGN, "COLUMN", "Samples that share a value are replicates or repeated measures."),
    ] = None
    covariates: Covariates = None


@dataclass
class Reading(Group):
    """How the table is read, and put on a log scale."""

    scale: Annotated[str | None, option(SCALE, "NAME", "auto, log, linear, counts or beta.")] = None
    normalize: Annotated[
        str | None,
        option(SCALE, "NAME", "median, quantile, stable (on unchanged features) or none."),
    ] = None
    offset: Annotated[
        float | None, option(SCALE, "X", "Take log2(value + X), as for FPKM or TPM.")
    ] = None
    zeros: Annotated[
        str | None, option(SCALE, "NAME", "auto; missing, if 0 stands for no value; or keep.")
    ] = None
    id_column: Annotated[
        str | None, option(READING, "COLUMN", "The table's column of feature ids.")
    ] = None
    sample_column: Annotated[
        str | None, option(READING, "COLUMN", "Names the samples, in a long or transposed table.")
    ] = None
    quantity: Annotated[
        str | None, option(READING, "NAME", "Of an export, such as 'LFQ intensity'.")
    ] = None
    min_localization: Annotated[
        float | None, option(READING, "X", "Set aside sites less sure than this; 0.75 by default.")
    ] = None
    multiplicity: Annotated[
        str | None, option(READING, "NAME", "Of MaxQuant's sites: rows, or their sum.")
    ] = None
    reference_channel: Annotated[
        list[str] | None, option(READING, "NAME", "Divide each TMT plex by this; may be repeated.")
    ] = None
    layer: Annotated[str | None, option(READING, "NAME", "Of an h5ad file, instead of X.")] = None
    sum_by: Annotated[
        list[str] | None, option(READING, "COLUMN", "Sum single cells by sample; may be repeated.")
    ] = None
    encoding: Annotated[str | None, option(READING, "NAME", "Of a text file, such as cp1250.")] = (
        None
    )
    decimal: Annotated[
        str | None, option(READING, "MARK", "'.' or ',', where a file leaves it open.")
    ] = None


@dataclass
class Fitting(Reading):
    """How the table is read and fitted."""

    median_center: Annotated[
        bool | None, option(SCALE, "", "The same as --normalize median.", "--median-center")
    ] = None
    min_effect: Annotated[
        float | None, option(TEST, "X", "Test for effects beyond this size; 1 is twofold on log2.")
    ] = None
    variance: Annotated[
        str | None, option(FIT, "NAME", "equal; or by-group or by-sample, for precision weights.")
    ] = None
    moderate: Annotated[bool | None, option(FIT, "", "Use limma's moderated t, as by default.")] = (
        None
    )
    trend: Annotated[
        bool | None, option(FIT, "", "Let the prior variance depend on the mean.", "--trend")
    ] = None
    min_values: Annotated[int | None, option(FIT, "N", "The values that a feature needs.")] = None


@dataclass
class Proteins(Group):
    """The protein table that goes with a table of sites."""

    proteins: Annotated[
        list[Path] | None,
        option(
            PROTEINS, "TABLE", "Subtract each site's protein; with --minus, one for each table."
        ),
    ] = None
    protein_column: Annotated[
        str | None, option(PROTEINS, "COLUMN", "The sites' column that names their proteins.")
    ] = None
    protein_scale: Annotated[
        str | None, option(PROTEINS, "NAME", "Of the protein table: auto, log or linear.")
    ] = None

    @property
    def files(self) -> list[Path]:
        """The options that can name an input file."""
        return self.proteins or []


@dataclass
class Running(Group):
    """How many replicates run, and where."""

    replicates: Annotated[int | None, option(RUNNING, "N", "The number of experiments.")] = None
    jobs: Annotated[
        int | None, option(RUNNING, "N", "Processes; by default, one for each core.")
    ] = None
    scheduler: Annotated[str | None, option(RUNNING, "ADDRESS", "Run on this Dask scheduler.")] = (
        None
    )


@dataclass
class Tuning(Group):
    """The correlation model, and the methods' own options."""

    reference: Annotated[
        Path | None,
        option(CORRELATION, "FILE", "A file of `depmt reference`, or a cohort's table."),
    ] = None
    k: Annotated[int | None, option(CORRELATION, "N", "Use this many factors.", "--k")] = None
    blocks: Annotated[
        str | None,
        option(
            CORRELATION,
            "FILE|COLUMN|auto",
            "Use a block model: two columns, GMT, or a column of TABLE.",
        ),
    ] = None
    correlation: Annotated[
        str | None, option(CORRELATION, "FILE", "A known correlation matrix.")
    ] = None
    form: Annotated[
        str | None,
        option(CORRELATION, "NAME", "Within blocks: exponential, linear or equicorrelated."),
    ] = None
    norm: Annotated[
        str | None,
        option(CORRELATION, "NAME", "For theta: frobenius, max, column-sum or spectral."),
    ] = None
    per_block: Annotated[
        bool | None, option(CORRELATION, "", "Estimate a theta for each block.", "--per-block")
    ] = None
    theta: Annotated[
        float | None, option(CORRELATION, "X", "A theta that is known.", "--theta")
    ] = None
    q: Annotated[
        float | None, option(CORRELATION, "X", "The linear form falls to theta / q.", "--q")
    ] = None
    weights: Annotated[
        str | None,
        option(TEST, "auto|none|COLUMN", "Spend alpha where tests have power, by a covariate."),
    ] = None
    controls: Annotated[
        Path | None, option(TUNING, "FILE", "deconfounded: ids of features known not to change.")
    ] = None
    p: Annotated[float | None, option(TUNING, "X", "bsd: the prior share of changes.", "--p")] = (
        None
    )
    v: Annotated[float | None, option(TUNING, "X", "bsd: the variance of changes.", "--v")] = None
    delta: Annotated[float | None, option(TUNING, "X", "bsd: the posterior odds needed.")] = None
    estimator: Annotated[str | None, option(TUNING, "NAME", "pfa: s-poet, poet or pca.")] = None
    factor_fit: Annotated[str | None, option(TUNING, "NAME", "pfa: active or least-squares.")] = (
        None
    )
    lam: Annotated[float | None, option(TUNING, "X", "dab-pfa: lambda; 0.1 by default.")] = None
    tau: Annotated[float | None, option(TUNING, "X", "dab-pfa: 0.5 by default.")] = None
    eps: Annotated[float | None, option(TUNING, "X", "dab-pfa: 0.01 by default.")] = None
    gamma: Annotated[
        float | None, option(TUNING, "X", "dbh: BH at gamma x alpha is the baseline.")
    ] = None
    thresholds: Annotated[str | None, option(TUNING, "NAME", "dbh: linear or geometric.")] = None
    adaptive: Annotated[
        bool | None, option(TUNING, "", "dbh: allow for the share of nulls.", "--adaptive")
    ] = None

    @property
    def files(self) -> tuple[str | Path | None, ...]:
        """The options that can name an input file."""
        return self.blocks, self.correlation, self.reference, self.controls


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
