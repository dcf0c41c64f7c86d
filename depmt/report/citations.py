"""The papers that a methods paragraph may cite."""

_SOURCES = {
    "Benjamini and Hochberg 1995": (
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing. J R Stat Soc B 57:289-300."
    ),
    "Benjamini and Yekutieli 2001": (
        "The control of the false discovery rate in multiple testing under dependency. Ann Stat "
        "29:1165-1188."
    ),
    "Cho et al.": (
        "Multiple testing of one-sided hypotheses under unknown dependence. Statistica Sinica, "
        "doi:10.5705/ss.202024.0022."
    ),
    "Cohen, Sackrowitz and Xu 2009": (
        "A new multiple testing method in the dependent case. Ann Stat 37:1518-1544."
    ),
    "Efron 2004": (
        "Large-scale simultaneous hypothesis testing: the choice of a null hypothesis. J Am Stat "
        "Assoc 99:96-104."
    ),
    "Fan and Han 2017": (
        "Estimation of the false discovery proportion with unknown dependence. J R Stat Soc B "
        "79:1143-1164."
    ),
    "Fithian and Lei 2020": (
        "Conditional calibration for false discovery rate control under dependence."
    ),
    "Gavrilov, Benjamini and Sarkar 2009": (
        "An adaptive step-down procedure with proven FDR control under independence. Ann Stat "
        "37:619-629."
    ),
    "Ghosh and Chakrabarti 2026": (
        "Covariance-adaptive residualization and stagewise calibration for dependent multiple "
        "testing. arXiv:2606.07466."
    ),
    "Ghosh and Chakrabarti, BSD": (
        "A new step-down procedure for simultaneous hypothesis testing under dependence."
    ),
    "Law et al. 2014": (
        "voom: precision weights unlock linear model analysis tools for RNA-seq read counts. "
        "Genome Biol 15:R29."
    ),
    "McCarthy and Smyth 2009": (
        "Testing significance relative to a fold-change threshold is a TREAT. Bioinformatics "
        "25:765-771."
    ),
    "Nikolov, Savov and Palejev 2026": (
        "Multiple testing procedures under positive dependency with block structure. Front Appl "
        "Math Stat 12:1748504."
    ),
    "Ritchie et al. 2006": (
        "Empirical array quality weights in the analysis of microarray data. BMC Bioinformatics "
        "7:261."
    ),
    "Robinson and Oshlack 2010": (
        "A scaling normalization method for differential expression analysis of RNA-seq data. "
        "Genome Biol 11:R25."
    ),
    "Smyth 2004": (
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Stat Appl Genet Mol Biol 3:3."
    ),
    "Smyth, Michaud and Scott 2005": (
        "The use of within-array replicate spots for assessing differential expression in "
        "microarray experiments. Bioinformatics 21:2067-2075."
    ),
    "Storey, Taylor and Siegmund 2004": (
        "Strong control, conservative point estimation and simultaneous conservative consistency "
        "of false discovery rates: a unified approach. J R Stat Soc B 66:187-205."
    ),
    "Wang, Zhao, Hastie and Owen 2017": (
        "Confounder adjustment in multiple hypothesis testing. Ann Stat 45:1863-1894."
    ),
}


def references(paragraph: str) -> list[str]:
    """Return the sources that a paragraph cites."""
    return [
        f"{key.removesuffix(', BSD').rstrip('.')}. {title}"
        for key, title in _SOURCES.items()
        if key in paragraph
    ]
