"""The report's sentences: the answer in plain words, and a methods paragraph with its citations."""

from collections.abc import Mapping
from typing import Any

from depmt.core.errors import counted
from depmt.results.audit import Audit
from depmt.results.result import Result
from depmt.results.summary import directions, found_by_bh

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
    "Nikolov, Savov and Palejev 2026": (
        "Multiple testing procedures under positive dependency with block structure. Front Appl "
        "Math Stat 12:1748504."
    ),
    "Robinson and Oshlack 2010": (
        "A scaling normalization method for differential expression analysis of RNA-seq data. "
        "Genome Biol 11:R25."
    ),
    "Smyth 2004": (
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Stat Appl Genet Mol Biol 3:3."
    ),
    "Storey, Taylor and Siegmund 2004": (
        "Strong control, conservative point estimation and simultaneous conservative consistency "
        "of false discovery rates: a unified approach. J R Stat Soc B 66:187-205."
    ),
}
_MRD = "the maximum residual down procedure (Cohen, Sackrowitz and Xu 2009)"
_DECORRELATED = "on decorrelated statistics (Nikolov, Savov and Palejev 2026)"
_BH = "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)"
_BY = "the Benjamini-Yekutieli procedure (Benjamini and Yekutieli 2001)"
_PROCEDURES = {
    "mrd": _MRD,
    "mrd-csx": _MRD,
    "mrd-gbs": (
        f"{_MRD} with the GBS constants (Gavrilov, Benjamini and Sarkar 2009; Ghosh and "
        "Chakrabarti 2026)"
    ),
    "bsd": "the Bayesian step-down procedure (Ghosh and Chakrabarti, BSD)",
    **{
        name + mark: f"the {adjective}dependence-adjusted {base} procedure (Fithian and Lei 2020)"
        for name, base in (("dbh", "Benjamini-Hochberg"), ("dby", "Benjamini-Yekutieli"))
        for mark, adjective in (("", ""), ("2", "refined "))
    },
    "pfa": "the principal factor approximation (Fan and Han 2017)",
    "dab-pfa": (
        "DAB-PFA (Cho et al.), which builds on the principal factor approximation (Fan and Han "
        "2017)"
    ),
    "decorrelated-bh": f"{_BH} {_DECORRELATED}",
    "decorrelated-by": f"{_BY} {_DECORRELATED}",
    "decorrelated-bh-ks": f"{_BH} and Kolmogorov-Smirnov tests of blocks, {_DECORRELATED}",
    "bh": _BH,
    "by": _BY,
    "storey": "Storey's q-values (Storey, Taylor and Siegmund 2004)",
    "gbs": "the adaptive step-down procedure (Gavrilov, Benjamini and Sarkar 2009)",
    "locfdr": "local false discovery rates with an empirical null (Efron 2004)",
}
_SOUGHT = {"two-sided": "changed", "greater": "raised", "less": "lowered"}


def answer(result: Result) -> list[str]:
    """Return the headline, and the sentences that explain it."""
    details, table, found = result.details, result.table, result.rejected
    n_found, alpha = int(found.sum()), details["alpha"]
    signs = directions(table, result.method)[found]
    headline = (
        f"{n_found:,} of {counted(int(table['p_value'].notna().sum()), 'feature')} "
        f"{_SOUGHT[details['alternative']]}"
    )
    if not n_found:
        sentences = [
            "No feature passed. That does not show that nothing changed: the study may be too "
            "small to tell."
        ]
    elif result.guarantee.startswith("none"):
        sentences = [
            "This method does not control the false discovery rate, so treat the list as "
            "exploratory."
        ]
    else:
        sentences = [
            f"The false discovery rate, alpha, is set to {100 * alpha:g}%: on average, no more "
            "than that share of such a list should be false."
        ]
    if n_found and details["alternative"] == "two-sided":
        headline += f": {(signs > 0).sum():,} up, {(signs < 0).sum():,} down"
    bh = found_by_bh(table, alpha)
    if result.method != "bh":
        sentences.append(
            f"The usual analysis (Benjamini-Hochberg, BH) finds {bh.sum():,}; the two lists share "
            f"{(bh & found).sum():,}."
        )
    return [headline, *sentences]


def screen_answer(results: Mapping[str, Result]) -> list[str]:
    """Return the headline of a screen, and the sentences that explain it."""
    details = next(iter(results.values())).details
    counts = [int(result.rejected.sum()) for result in results.values()]
    return [
        f"{counted(sum(counts), 'discovery', 'discoveries')}, in {sum(map(bool, counts))} of the "
        f"{counted(len(counts), 'level')} of {details.get('group', 'the group')}",
        f"A discovery is a feature that is {_SOUGHT[details['alternative']]} in one level against "
        "all the other samples. The false discovery rate, alpha, is set to "
        f"{100 * details['alpha']:g}% for each level.",
    ]


def methods_paragraph(results: list[Result]) -> str:
    """Describe the analysis of one result, or of a screen's, for a paper."""
    result = results[0]
    details, sentences = result.details, []
    if any("weighted by voom" in note for note in result.notes):
        sentences.append(
            "Counts were filtered, normalised (Robinson and Oshlack 2010) and weighted by voom "
            "(Law et al. 2014)."
        )
    if details.get("prior_df", 0) > 0:
        sentences.append("Each feature was tested by a moderated t-statistic (Smyth 2004).")
    if "group" in details:
        sentences.append(
            f"Each level of {details['group']} was compared with all other samples, with the "
            "variance pooled within levels."
        )
    procedures = " or ".join(dict.fromkeys(_PROCEDURES[one.method] for one in results))
    level = f"a false discovery rate of {details['alpha']:g}"
    if result.guarantee.startswith("none"):
        level = (
            f"posterior odds above {details['delta']:g}"
            if result.method == "bsd"
            else f"a nominal level of {details['alpha']:g}"
        )
    sides = "Two-sided" if details["alternative"] == "two-sided" else "One-sided"
    sentences.append(
        f"{sides} tests were adjusted by {procedures}, at {level}, with depmt {details['version']}."
    )
    if result.method != "bh" and (model := _correlation_model(details, len(results) > 1)):
        sentences.append(model)
    elif details.get("requested_method") == "auto" and result.method == "bh":
        sentences.append(
            "depmt's default method chose this procedure over its adjustment for correlation."
        )
    return " ".join(sentences)


def _correlation_model(details: dict[str, Any], several: bool) -> str:
    calibrated = ", and the statistics were calibrated against shuffled contrasts" * (
        "calibration" in details and not several
    )
    if "block_fit" in details:
        return (
            f"The correlation within blocks of features was estimated in the {details['form']} "
            f"form (Nikolov, Savov and Palejev 2026){calibrated}."
        )
    if details.get("variance_shares") is not None and details["factors"]:
        factors = (
            "principal factors" if several else counted(details["factors"], "principal factor")
        )
        return (
            f"The correlation between features was modelled by {factors} of the "
            f"residuals{calibrated}."
        )
    return ""


def audit_paragraph(audit: Audit) -> str:
    """Describe an audit, for a paper."""
    details = audit.details
    shuffled = (
        "permuted and given random signs" if details["paired"] else "permuted among the samples"
    )
    return (
        f"The false discovery rate and power of {', '.join(audit.verdicts)} were estimated on this "
        f"data set with depmt {details['version']}. In each of {details['replicates']:,} "
        f"replicates, the residuals of all features were {shuffled} together, which keeps their "
        "correlation and missing values. Simulated effects were added to known features, and each "
        f"method was run at a level of {details['alpha']:g}."
    )


def references(paragraph: str) -> list[str]:
    """Return the sources that a paragraph cites."""
    return [
        f"{key.removesuffix(', BSD').rstrip('.')}. {title}"
        for key, title in _SOURCES.items()
        if key in paragraph
    ]
