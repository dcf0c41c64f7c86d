"""The options that lead from a Fit to discoveries, and those of the functions that do both."""

import os
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict

from depmt.options.declaration import CORRELATION, FIT, RUNNING, SETS, SEVERAL, TEST, TUNING, Option
from depmt.options.fitting import CoefOptions, DesignOptions, FitOptions, StudyOptions, TermOptions

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence
    from typing import Any

    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from depmt.correlation.base import Correlation
    from depmt.fitting.fit import Data
    from depmt.results.reference import Reference

MethodName: TypeAlias = Literal[
    "auto",
    "deconfounded",
    "mrd-gbs",
    "mrd-csx",
    "bsd",
    "pfa",
    "dab-pfa",
    "dbh",
    "dby",
    "dbh2",
    "dby2",
    "bh",
    "by",
    "storey",
    "gbs",
    "locfdr",
    "decorrelated-bh",
    "decorrelated-by",
    "decorrelated-ks",
    "decorrelated-bh-ks",
]
Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
Form: TypeAlias = Literal["exponential", "linear", "equicorrelated"]
Norm: TypeAlias = Literal["frobenius", "max", "column-sum", "spectral"]
Estimator: TypeAlias = Literal["s-poet", "poet", "pca"]
FactorFit: TypeAlias = Literal["active", "least-squares"]
Thresholds: TypeAlias = Literal["linear", "geometric"]
Question: TypeAlias = Literal["changed", "enriched"]
FilePath: TypeAlias = str | os.PathLike[str]

_SIDE = "The side on which to look: greater is for positive effects only."


class MethodChoice(TypedDict, total=False):
    """The method, where it is a keyword."""

    method: Annotated[
        MethodName,
        Option(TEST, "NAME", "How to find the discoveries.", default="auto"),
    ]


class LevelOptions(TypedDict, total=False):
    """What every test takes."""

    alpha: Annotated[
        float, Option(TEST, "X", "The false discovery rate to hold.", default=0.05, common=True)
    ]
    seed: Annotated[
        int,
        Option(
            TEST,
            "N",
            "The seed of all random steps.",
            "The same input and seed give the same result.",
            default=0,
        ),
    ]


class SideOptions(TypedDict, total=False):
    """The alternative, where it is two-sided by default."""

    alternative: Annotated[
        Alternative,
        Option(TEST, "NAME", _SIDE, "The table's p-values follow it.", default="two-sided"),
    ]


class EvidenceOptions(TypedDict, total=False):
    """What is known of the features beside their values. Each is resolved before a method runs."""

    weights: Annotated[
        "str | ArrayLike | Mapping[Any, float] | None",
        Option(
            TEST,
            "auto|none|COLUMN",
            "Spend alpha where tests have power, by a covariate.",
            '"auto" estimates how from the number of values, or if that hardly varies, from the '
            "mean; an annotation column is used likewise. A number for each feature is used as it "
            "is, and must not come from these p-values. By default there are none, except that "
            'method "auto" estimates them where the number of values varies much.',
        ),
    ]
    reference: Annotated[
        "Reference | Data | None",
        Option(
            CORRELATION,
            "FILE",
            "Other samples of the same tissue: a saved reference, or a cohort's table.",
            "Their factors and variances are borrowed. See `learn_reference`.",
        ),
    ]
    blocks: Annotated[
        "FilePath | ArrayLike | Mapping[Any, Any] | None",
        Option(
            CORRELATION,
            "FILE|COLUMN|auto",
            "Use a block model: two columns, GMT, or an annotation column.",
            "It replaces the factors, and takes what `estimate_theta` takes.",
        ),
    ]
    correlation: Annotated[
        "Correlation | ArrayLike | FilePath | None",
        Option(
            CORRELATION,
            "FILE",
            "A correlation matrix that is known from outside these samples.",
            "It covers all input features, and may be a `FactorCorrelation` or a "
            "`BlockCorrelation`. A result of `estimate_theta` or `estimate_factors` is never taken "
            "as known.",
        ),
    ]


class BlockOptions(TypedDict, total=False):
    """The options that go with `blocks`."""

    form: Annotated[
        Form | None, Option(CORRELATION, "NAME", "The form of the correlation within blocks.")
    ]
    norm: Annotated[
        Norm,
        Option(CORRELATION, "NAME", "The distance that theta minimises.", default="frobenius"),
    ]
    per_block: Annotated[
        bool, Option(CORRELATION, "", "Estimate a theta for each block.", default=False)
    ]
    theta: Annotated[
        "ArrayLike | Mapping[Any, float] | None",
        Option(CORRELATION, "X", "The blocks' theta, if it is known."),
    ]
    q: Annotated[
        float, Option(CORRELATION, "X", "The linear form falls to theta / q.", default=2.0)
    ]


class MethodOptions(TypedDict, total=False):
    """The methods' own options. `methods/table.py` says which method takes which."""

    k: Annotated[
        int | None,
        Option(CORRELATION, "N", "Use this many factors.", "By default it is estimated."),
    ]
    controls: Annotated[
        "FilePath | Iterable[object] | None",
        Option(
            TUNING,
            "FILE",
            "deconfounded: ids of features known not to change.",
            "Give the ids, a file of them, or a flag for each feature.",
        ),
    ]
    p: Annotated[float | None, Option(TUNING, "X", "bsd: the prior share of changes.")]
    v: Annotated[float | None, Option(TUNING, "X", "bsd: the variance of changes.")]
    delta: Annotated[
        float,
        Option(TUNING, "X", "bsd: the posterior odds needed.", default=1.0),
    ]
    estimator: Annotated[
        Estimator, Option(TUNING, "NAME", "pfa: how factors are estimated.", default="s-poet")
    ]
    factor_fit: Annotated[
        FactorFit,
        Option(TUNING, "NAME", "pfa: how the factors' values are fitted.", default="active"),
    ]
    lam: Annotated[
        float,
        Option(TUNING, "X", "dab-pfa: p-values above this estimate pi0.", default=0.1),
    ]
    tau: Annotated[
        float, Option(TUNING, "X", "dab-pfa: p-values above this are discarded.", default=0.5)
    ]
    eps: Annotated[float, Option(TUNING, "X", "dab-pfa: the paper's epsilon.", default=0.01)]
    gamma: Annotated[
        "float | Literal['safe'] | None",
        Option(TUNING, "X", "dbh: BH at gamma x alpha is the baseline."),
    ]
    thresholds: Annotated[
        Thresholds, Option(TUNING, "NAME", "dbh: the ranks that are tried.", default="linear")
    ]
    adaptive: Annotated[
        bool, Option(TUNING, "", "dbh: adapt to pi0, the share of nulls.", default=False)
    ]


class SetOptions(TypedDict, total=False):
    """The tests of sets beside those of features."""

    sets: Annotated[
        "FilePath | Mapping[Any, Any] | DataFrame | None",
        Option(
            SETS,
            "FILE|COLUMN",
            "Also test these sets: a GMT file, a table, or an annotation column.",
            'See `enrich`. Their table is ``details["sets"]``.',
            common=True,
        ),
    ]
    question: Annotated[
        Question | None,
        Option(SETS, "NAME", "Did a set change at all, as by default, or more than the rest?"),
    ]
    min_set_size: Annotated[
        int | None, Option(SETS, "N", "Leave a set with fewer tested features untested.")
    ]
    match_by: Annotated[
        str | None,
        Option(SETS, "COLUMN", "The table's column of the sets' ids; by default, the best match."),
    ]


class ModuleOptions(TypedDict, total=False):
    """The tests of modules beside those of features."""

    modules: Annotated[
        bool,
        Option(
            SETS,
            "",
            "Also test modules of features that vary together.",
            'See `modules`. Their table is ``details["modules"]``, and the column `module` names '
            "each feature's.",
            default=False,
        ),
    ]


class FamilyOptions(TypedDict, total=False):
    """For several results at once."""

    fdr: Annotated[
        Literal["each", "overall"],
        Option(
            SEVERAL,
            "NAME",
            "Hold alpha for each contrast or level, or among all their discoveries.",
            default="each",
        ),
    ]


class RunningOptions(TypedDict, total=False):
    """Where replicates run."""

    jobs: Annotated[
        int,
        Option(
            RUNNING,
            "N",
            "Processes; -1 is one for each core.",
            "It does not change the result.",
            default=-1,
        ),
    ]
    scheduler: Annotated[
        str | None,
        Option(
            RUNNING, "ADDRESS", "Run on this Dask scheduler.", "This needs the extra `cluster`."
        ),
    ]


class TuningOptions(EvidenceOptions, BlockOptions, MethodOptions, total=False):
    """What a method may be given beside the fit and the level."""


class DecisionOptions(LevelOptions, SideOptions, TuningOptions, total=False):
    """All that a method's decision depends on."""


class DiscoverOptions(DecisionOptions, SetOptions, ModuleOptions, total=False):
    """The options of `discover`."""


class TestingOptions(MethodChoice, DiscoverOptions, total=False):
    """The options of `discover`, with its method."""


class AnalyzeOptions(FitOptions, TestingOptions, total=False):
    """The options of `analyze`."""


class SeveralOptions(FamilyOptions, total=False):
    """The options that name several contrasts."""

    contrasts: Annotated[
        "Literal['all-pairs'] | FilePath | Iterable[object] | None",
        Option(
            SEVERAL,
            "TESTED REFERENCE",
            "The contrasts to test.",
            'Each is (tested, reference), or an expression of groups such as "(a + b) / 2 - c". A '
            'mapping gives them names. "all-pairs" tests each group against every one that comes '
            "before it in the sheet. A path is a file of contrasts: depmt's, or that of "
            "nf-core/differentialabundance.",
            repeats=True,
            flag="--contrast",
        ),
    ]
    against: Annotated[object, Option(SEVERAL, "LEVEL", "Test every other group against this one.")]
    by: Annotated[
        str | None,
        Option(
            SEVERAL,
            "COLUMN",
            "Repeat the analysis in each level of this, such as each cell type.",
            "With `sum_by`, cells are summed within its levels. A level that has too few samples "
            "is skipped, with the reason in a note.",
        ),
    ]


class CompareOptions(
    DesignOptions,
    SeveralOptions,
    CoefOptions,
    TermOptions,
    StudyOptions,
    TestingOptions,
    total=False,
):
    """The options of `compare`."""


class ScreeningOptions(FamilyOptions, total=False):
    """What is a screen's own."""

    alternative: Annotated[Alternative, Option(TEST, "NAME", _SIDE, default="greater")]
    min_per_group: Annotated[
        int,
        Option(
            FIT,
            "N",
            "The values that a feature needs in a level, and in the rest.",
            "Nothing is imputed.",
            default=2,
        ),
    ]


class ScreenOptions(
    MethodChoice,
    LevelOptions,
    ScreeningOptions,
    StudyOptions,
    TuningOptions,
    SetOptions,
    total=False,
):
    """The options of `screen`."""


class SpikeInOptions(RunningOptions, total=False):
    """What is an audit's own."""

    signals: Annotated[
        "str | Sequence[str]",
        Option(
            RUNNING,
            "KIND-PERCENT",
            "What to add, such as none, random-1 or confounded-5.",
            '"random-1" shifts 1% of the features by 3 standard errors, "up-1" shifts them all '
            'upwards, "module-10" shifts co-regulated modules, and "real-5" adds the strongest 5% '
            'of the fit\'s own effects. "confounded-5" is "random-5" with a hidden factor that '
            "goes with the groups.",
            default=("none", "random-1", "random-10", "module-10", "real-5", "real-20"),
            repeats=True,
            flag="--signal",
        ),
    ]
    replicates: Annotated[
        int, Option(RUNNING, "N", "The number of experiments for each signal.", default=100)
    ]
    max_replicates: Annotated[
        int | None,
        Option(
            RUNNING,
            "N",
            "Go on to this many while a verdict is undecided.",
            "By default it is four times `replicates`, if they are 20 or more.",
        ),
    ]


class AuditOptions(DecisionOptions, SpikeInOptions, total=False):
    """The options of `audit`."""
