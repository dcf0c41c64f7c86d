"""The options that lead from a table to a Fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from depmt.options.declaration import (
    COMPARE,
    DESIGN,
    FIT,
    OUTPUT,
    PROTEINS,
    READING,
    SCALE,
    TEST,
    Option,
)

if TYPE_CHECKING:
    from collections.abc import Mapping
    from os import PathLike

    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from depmt.fitting.fit import Data


class ReadingOptions(TypedDict, total=False):
    """How a table is read: the options of `read`."""

    id_column: Annotated[
        str | None, Option(READING, "COLUMN", "The table's column of feature ids.")
    ]
    sample_column: Annotated[
        str | None, Option(READING, "COLUMN", "Names the samples, in a long or transposed table.")
    ]
    quantity: Annotated[
        str | None,
        Option(
            READING,
            "NAME",
            "Of an export, such as 'LFQ intensity'.",
            "A note lists those that it has. Of a long table, the column of values.",
        ),
    ]
    min_localization: Annotated[
        float,
        Option(READING, "X", "Set aside sites whose localisation is less sure.", default=0.75),
    ]
    multiplicity: Annotated[
        Literal["rows", "sum"] | None,
        Option(
            READING,
            "NAME",
            "Of MaxQuant's sites: a row for each, or their sum.",
            "By default it is the sum where the file has one, and rows for TMT reporters.",
        ),
    ]
    reference_channel: Annotated[
        str | Sequence[str] | None,
        Option(
            READING,
            "NAME",
            "Divide each TMT plex by this.",
            "It is a channel, or a sample of each plex.",
            repeats=True,
        ),
    ]
    layer: Annotated[
        str | None,
        Option(
            READING,
            "NAME",
            "Of an AnnData or h5ad file, instead of X.",
            'It may be "raw". Of a SummarizedExperiment, an assay.',
        ),
    ]
    sum_by: Annotated[
        str | Sequence[str] | None,
        Option(
            READING,
            "COLUMN",
            "Sum single cells by sample.",
            "The cells that share their values in these columns of `obs` are summed.",
            repeats=True,
        ),
    ]
    min_cells: Annotated[
        int, Option(READING, "N", "Leave out the sums of fewer cells than this.", default=10)
    ]
    encoding: Annotated[
        str | None,
        Option(
            READING,
            "NAME",
            "Of a text file, such as cp1250.",
            "Unicode and Windows-1252 need none.",
        ),
    ]
    decimal: Annotated[
        Literal[".", ","] | None,
        Option(READING, "MARK", "The decimal mark, where a file leaves it open."),
    ]


class ScaleOptions(TypedDict, total=False):
    """How values reach a log scale."""

    scale: Annotated[
        Literal["auto", "log", "linear", "counts", "beta"],
        Option(
            SCALE,
            "NAME",
            "What the values are.",
            "Logs are tested as they are. Linear intensities get log2, with zeros as missing. "
            "Counts get edgeR's filter, TMM and voom. Beta values, which are proportions, are "
            'tested as M-values. "auto" tells them apart and says so, or asks.',
            default="auto",
            common=True,
        ),
    ]
    normalize: Annotated[
        Literal["median", "quantile", "stable", "none"] | None,
        Option(
            SCALE,
            "NAME",
            "Equalise medians or quantiles, or centre on the unchanged (stable) features.",
            '"none" says that the samples\' levels are right as they are. By default counts get '
            "TMM, and other values are left alone, with a warning if their levels differ.",
            common=True,
        ),
    ]
    offset: Annotated[
        float | None,
        Option(
            SCALE,
            "X",
            "Take log2(value + this), as for FPKM or TPM.",
            "It is for linear values whose zeros are measurements.",
        ),
    ]
    zeros: Annotated[
        Literal["auto", "missing", "keep"],
        Option(
            SCALE,
            "NAME",
            "Whether 0 stands for no value.",
            '"auto" makes it missing in linear values without an offset, and otherwise keeps it, '
            "with a warning if zeros seem to stand for missing values.",
            default="auto",
        ),
    ]
    median_center: Annotated[
        bool, Option(SCALE, "", "The same as normalising by the median.", default=False)
    ]


class ModelOptions(TypedDict, total=False):
    """How each feature is fitted: the keywords of `fit_design`."""

    min_effect: Annotated[
        float,
        Option(
            TEST,
            "X",
            "Test for effects beyond this size; 1 is twofold on log2.",
            "This is limma's treat.",
            default=0,
        ),
    ]
    moderate: Annotated[
        bool, Option(FIT, "", "Use limma's moderated t, not the ordinary one.", default=True)
    ]
    trend: Annotated[
        bool, Option(FIT, "", "Let the prior variance depend on the mean.", default=False)
    ]
    moderation: Annotated[
        Literal["limma-3.54", "limma-3.62"],
        Option(
            FIT,
            "NAME",
            "Which limma's prior to fit, where features have unequal df.",
            "They have if values are missing. From 3.62 on, limma gives the features that have "
            "few values less weight in the prior. That takes no `trend` here.",
            default="limma-3.54",
        ),
    ]
    min_values: Annotated[
        int, Option(FIT, "N", "Set aside features with fewer values than this.", default=0)
    ]


class MissingOptions(TypedDict, total=False):
    """What a missing value means."""

    missing: Annotated[
        Literal["ignore", "informative"],
        Option(
            TEST,
            "NAME",
            "informative: low values are likelier to be missing, so gaps count in the test.",
            "Nothing is imputed, and features that are seen in one group only join the list. It "
            "acts in `discover`; a Fit's own table has the t-tests.",
            default="ignore",
        ),
    ]


class VarianceOptions(TypedDict, total=False):
    """How the samples are weighted."""

    variance: Annotated[
        Literal["equal", "by-group", "by-sample"],
        Option(
            FIT,
            "NAME",
            "Weight the groups or the samples by their precision.",
            "This is limma's arrayWeights. With a design, `group` may name the groups; by default "
            "they are those that `coef` compares.",
            default="equal",
        ),
    ]


class ProteinOptions(TypedDict, total=False):
    """From peptides to proteins or sites, and the protein table that goes with sites."""

    summarize_by: Annotated[
        str | None,
        Option(
            PROTEINS,
            "COLUMN",
            "Give peptides or precursors one row for each name in this column, or for each 'site'.",
            "It is a robust fit of sample and peptide, after any normalisation. The prior variance "
            "follows `n_peptides`, unless `trend` is set.",
        ),
    ]
    proteins: Annotated[
        "Data | Sequence[Data] | None",
        Option(
            PROTEINS,
            "TABLE",
            "Subtract each site's protein; with two paired tables, one for each.",
            "It is subtracted sample by sample, so the effect is the change beyond the protein's. "
            "A site with no protein is tested as it is, and marked. Both tables get the same "
            "`normalize`.",
            repeats=True,
        ),
    ]
    protein_column: Annotated[
        str | None,
        Option(
            PROTEINS,
            "COLUMN",
            "The sites' column that names their proteins.",
            "By default it is found among the columns and the starts of the ids, and a note says "
            "where.",
        ),
    ]
    protein_scale: Annotated[
        Literal["auto", "log", "linear"],
        Option(PROTEINS, "NAME", "The protein table's own scale.", default="auto"),
    ]


class AdjustmentOptions(TypedDict, total=False):
    """What a comparison is adjusted for."""

    pair: Annotated[
        str | None,
        Option(
            DESIGN,
            "COLUMN",
            "The sheet's column of pair ids.",
            "It is categorical even if numeric. Only differences within its ids count, and terms "
            "that are the same within each are dropped.",
            common=True,
        ),
    ]
    subject: Annotated[
        str | None,
        Option(
            DESIGN,
            "COLUMN",
            "Samples that share a value are replicates or repeated measures.",
            "The contrast may be between subjects or within them; the subjects are its replicates.",
            common=True,
        ),
    ]
    covariates: Annotated[
        str | Sequence[str],
        Option(
            DESIGN,
            "COLUMN",
            "Adjust for this, such as age, or 'C(batch)' for numbered batches.",
            "A column is continuous if it holds numbers, and categorical if not or within C().",
            default=(),
            common=True,
            repeats=True,
            flag="--covariate",
        ),
    ]


class SubsetOptions(TypedDict, total=False):
    """Which samples are analysed."""

    subset: Annotated[
        "Mapping[str, object] | str | Sequence[str] | None",
        Option(
            COMPARE,
            "COLUMN=LEVEL",
            "Analyse only the samples, or cells, with this level.",
            "Give {column: level or levels}. A sample needs one of the levels in every column.",
            repeats=True,
        ),
    ]


class AnnotationOptions(TypedDict, total=False):
    """What else is known of the features."""

    annotations: Annotated[
        "str | PathLike[str] | DataFrame | None",
        Option(
            OUTPUT,
            "FILE",
            "Gene symbols and other ids: a table or a GTF.",
            "Its columns join the input's own, by whichever of them holds the features' ids, in "
            "any Ensembl version. Labels and sets use them.",
            common=True,
        ),
    ]


class DesignOptions(TypedDict, total=False):
    """Where the effect to test is found: in a group, or in a design."""

    group: Annotated[
        str | None, Option(COMPARE, "COLUMN", "The sheet's column of groups.", common=True)
    ]
    design: Annotated[
        "str | DataFrame | ArrayLike | None",
        Option(
            COMPARE,
            "FORMULA",
            "Instead of a group: such as '~ dose + C(batch)'.",
            "It may be a samples x columns matrix. It replaces `contrast` and `covariates` too.",
        ),
    ]


class TermOptions(TypedDict, total=False):
    """What to test in one F-test."""

    term: Annotated[
        object,
        Option(
            COMPARE,
            "NAME",
            "One F-test: of a column's groups, or of a design's term or coefficients.",
            "It replaces `contrast` or `coef`. With a formula, a column or a term stands for all "
            "the terms that involve it. A list names coefficients, positions or expressions.",
            repeats=True,
        ),
    ]


class CoefOptions(TypedDict, total=False):
    """What to test in a design."""

    coef: Annotated[
        object,
        Option(
            COMPARE,
            "NAME",
            "The design's coefficient to test, or an expression of several.",
            "It may be a position from 0, or weights as a mapping or a sequence. `compare` takes a "
            "list of these, or a mapping that gives them names.",
            repeats=True,
        ),
    ]


class ContrastOptions(TypedDict, total=False):
    """What to test in a group."""

    contrast: Annotated[
        Sequence[object] | None,
        Option(
            COMPARE,
            "TESTED REFERENCE",
            "Two groups; the effect is first - second.",
            "Samples of other groups stay in the model and add to the estimate of the variance. It "
            'may be an expression of groups, such as "(a_post - a_pre) - (b_post - b_pre)".',
            common=True,
            repeats=True,
        ),
    ]


class TableOptions(ReadingOptions, ScaleOptions, total=False):
    """From a file to log values: the options of `check` and `learn_reference`."""


class ValueOptions(TableOptions, AnnotationOptions, ModelOptions, VarianceOptions, total=False):
    """From a file to each feature's test, whatever the design."""


class PairedOptions(ValueOptions, ProteinOptions, total=False):
    """The options of `fit_paired`."""


class StudyOptions(PairedOptions, SubsetOptions, AdjustmentOptions, MissingOptions, total=False):
    """All that shapes a fit but the question."""


class LayoutOptions(DesignOptions, TermOptions, AdjustmentOptions, VarianceOptions, total=False):
    """What a `Layout` holds."""


class FitOptions(
    DesignOptions, ContrastOptions, CoefOptions, TermOptions, StudyOptions, total=False
):
    """The options of `fit`."""


class ImportedOptions(ValueOptions, SubsetOptions, AdjustmentOptions, total=False):
    """What describes the data behind another program's results, but for the question."""


class LimmaOptions(DesignOptions, ContrastOptions, TermOptions, ImportedOptions, total=False):
    """The options of `from_limma`."""
