"""The methods paragraph, for a paper: the data, the design, the tests and their adjustment."""

import re
from typing import Any

import numpy as np

from depmt.core.errors import counted
from depmt.core.types import TESTED
from depmt.results.audit import Audit
from depmt.results.result import Result
from depmt.results.summary import gain_over_bh, is_f_test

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
    "deconfounded": (
        "a step-down test of the changes beyond the hidden factors, in the spirit of confounder "
        "adjustment (Wang, Zhao, Hastie and Owen 2017)"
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
    "decorrelated-ks": (
        f"{_BH} over blocks, from Kolmogorov-Smirnov tests {_DECORRELATED} with a null from "
        "rotations of the samples"
    ),
    "bh": _BH,
    "bh-adaptive": f"{_BH} with an estimate of the share of unchanged features",
    "bh-reference": _BH,
    "bh-welch": f"{_BH} on moderated Welch tests, which give each group its own variance",
    "by": _BY,
    "storey": "Storey's q-values (Storey, Taylor and Siegmund 2004)",
    "gbs": "the adaptive step-down procedure (Gavrilov, Benjamini and Sarkar 2009)",
    "locfdr": "local false discovery rates with an empirical null (Efron 2004)",
}
_WEIGHTED = {"by-group": "each group", "by-sample": "each sample"}


def methods_paragraph(results: list[Result]) -> str:
    """Describe the analysis of one result, of a screen or of several contrasts."""
    details = results[0].details
    options = dict(details.get("fit_options") or {})
    sentences = [
        *_scale(options, results[0].notes),
        _proteins(options),
        _filtering(results, options),
        *_design(options),
        _comparison(results),
        *_tests(details, options),
        *_adjustment(results),
        _presence(details),
    ]
    return " ".join(filter(None, sentences))


def _scale(options: dict[str, Any], notes: tuple[str, ...]) -> list[str]:
    taken = str(options.get("scale_taken") or "")
    if not taken and options.get("scale") in ("log", "linear"):  # as version 0.1 recorded it
        taken = "logs" if options["scale"] == "log" else "linear intensities, tested as log2"
        taken += "; centred on each sample's median." if options.get("median_center") else "."
    elif not taken and any("weighted by voom" in note for note in notes):
        taken = "counts, normalised by TMM and tested with voom's weights."
    taken = re.sub(r" \((recognised|as the format says)\)", "", taken)
    taken = taken.replace("voom's weights", "voom's weights (Law et al. 2014)")
    taken = taken.replace("by TMM", "by TMM (Robinson and Oshlack 2010)")
    return [f"The values were taken as {taken}"] if taken else []


def _proteins(options: dict[str, Any]) -> str:
    if (count := options.get("sites_with_protein")) is None:
        return ""
    return (
        "Each site's protein was subtracted from it on the log scale, sample by sample "
        f"({counted(int(count), 'site')}); any site without a protein was tested unadjusted."
    )


def _presence(details: dict[str, Any]) -> str:
    if not (found := details.get("presence") or {}).get("tested"):
        return ""
    test = "exact stratified tests" if found["strata"] > 1 else "Fisher's exact test"
    return (
        f"No value was imputed; presence against absence was tested apart, by {test} with a "
        "Benjamini-Hochberg adjustment for discrete p-values."
    )


def _filtering(results: list[Result], options: dict[str, Any]) -> str:
    statuses = [one.table["status"] for one in results]
    tested = sorted(int((status == TESTED).sum()) for status in statuses)
    of_all = f"Of {counted(len(statuses[0]), 'feature')},"
    least = int(options.get("min_values") or 0)
    needed = f" A feature needed at least {counted(least, 'value')}." * bool(least)
    if tested[0] == min(map(len, statuses)):
        return f"{of_all} none was set aside.{needed}"
    if tested[0] == tested[-1]:
        aside = statuses[0].value_counts().drop(TESTED, errors="ignore")
        number, reasons = f"{tested[0]:,}", [f"{why}: {count:,}" for why, count in aside.items()]
    else:
        number = f"{tested[0]:,} to {tested[-1]:,}"
        reasons = sorted({why for status in statuses for why in status.unique()} - {TESTED})
    return f"{of_all} {number} were tested, and the rest set aside ({'; '.join(reasons)}).{needed}"


def _design(options: dict[str, Any]) -> list[str]:
    covariates = np.atleast_1d(options.get("covariates", [])).tolist()
    terms = [options["group"], *covariates] if options.get("group") else covariates
    if options.get("design"):
        model = f"the linear model {options['design']}"
    elif terms or options.get("columns"):
        model = f"a linear model in {_series(terms) if terms else options['columns']}"
    else:
        return []
    if pair := options.get("pair"):
        model += f", with samples paired by {pair}"
    sentences = [f"Each feature's observed values were fitted by {model}."]
    if (correlation := options.get("consensus_correlation")) is not None:
        sentences.append(
            f"Samples of the same {options.get('subject', 'subject')} were taken as correlated, "
            f"with a consensus correlation of {correlation:.2f} (Smyth, Michaud and Scott 2005)."
        )
    if unit := _WEIGHTED.get(str(options.get("variance"))):
        sentences.append(f"A precision weight was estimated for {unit} (Ritchie et al. 2006).")
    return sentences


def _comparison(results: list[Result]) -> str:
    details = results[0].details
    if "group" in details:
        return (
            f"Each level of {details['group']} was compared with all other samples, with the "
            "variance pooled within levels."
        )
    # The description of a contrast goes on to say which way its effects point.
    names = [str(one.details.get("contrast") or "").split("; ") for one in results]
    kept = [
        ", ".join(
            part
            for part in parts
            if not part.startswith(("a positive effect", "the effect", "each "))
        )
        for parts in names
    ]
    if not all(kept):
        return ""
    return f"The {'contrasts were' if len(kept) > 1 else 'contrast was'} {'; '.join(kept)}."


def _tests(details: dict[str, Any], options: dict[str, Any]) -> list[str]:
    sentences, follows = [], "the mean" * bool(options.get("trend"))
    if by := options.get("summarize_by"):
        sentences.append(f"Peptides were summarised by {by}, in a two-way fit with Huber's loss.")
        follows = follows or "the number of peptides"
    if (details.get("dropout") or {}).get("slope"):
        sentences.append(
            "No value was imputed. Each feature's test was joined to the evidence of its missing "
            "values, through the dependence of detection on intensity, and referred to the null "
            "distribution of all features."
        )
    statistic = "t-statistic" if options.get("term") is None else "F-statistic"
    if details.get("prior_df", 0) > 0:
        trend = f", whose prior variance followed {follows}" * bool(follows)
        trend += ", with the prior fitted as in limma 3.62" * ("moderation" in options)
        sentences.append(f"Each feature was tested by a moderated {statistic} (Smyth 2004){trend}.")
    elif options.get("moderate") is False:
        sentences.append(f"Each feature was tested by an ordinary {statistic}.")
    if size := options.get("min_effect"):
        sentences.append(
            f"The tests were of effects larger than {size:g} in size (McCarthy and Smyth 2009)."
        )
    return sentences


def _adjustment(results: list[Result]) -> list[str]:
    result, several = results[0], len(results) > 1
    details = result.details
    procedures = " or ".join(dict.fromkeys(_PROCEDURES[one.method] for one in results))
    level = f"a false discovery rate of {details['alpha']:g}"
    if result.guarantee.startswith("none"):
        level = (
            f"posterior odds above {details['delta']:g}"
            if result.method == "bsd"
            else f"a nominal level of {details['alpha']:g}"
        )
    if several:
        together = f" over all {'levels' if 'group' in details else 'contrasts'} together"
        level += together if details.get("fdr") == "overall" else " for each"
    sides = "Two-sided" if details["alternative"] == "two-sided" else "One-sided"
    sides = "The" if is_f_test(result.table) else sides
    sentences = [
        f"{sides} tests were adjusted by {procedures}, at {level}, with depmt {details['version']}."
    ]
    if source := details.get("weights"):
        how = source if source == "the weights given" else f"weights estimated from {source}"
        sentences.append(f"The tests were weighted by {how}.")
    aware = [one.details for one in results if not one.method.startswith("bh")]
    if (cohort := details.get("reference")) and cohort["used"] != "nothing":
        sentences.append(
            f"The features' {cohort['used']} were estimated from a reference cohort of "
            f"{counted(int(cohort['samples']), 'sample')}, which matched "
            f"{counted(int(cohort['matched']), 'feature')}."
        )
    elif aware:
        sentences.append(_correlation_model(aware[0], several))
        if any("each group its own variance" in note for one in results for note in one.notes):
            sentences.append("Each group was allowed its own variance in each feature.")
    if floor := max(int(one.details.get("at_floor", 0)) for one in results):
        most = "Up to " * several
        sentences.append(
            f"{most}{counted(floor, 'feature')} at a floor were left out of this step."
        )
    return sentences + _choice(results)


def _choice(results: list[Result]) -> list[str]:
    """Say how the default chose its list, and what each step added to it."""
    chosen = [one for one in results if "lists" in one.details or "null_share" in one.details]
    if not chosen or chosen[0].method == "storey":
        return []
    share = (
        "the share of unchanged features (Storey, Taylor and Siegmund 2004), raised by what "
        "permuted contrasts show that correlation can take from it"
    )
    if not any("lists" in one.details for one in chosen):
        sentences = [f"The q-values used an estimate of {share}."]
    else:
        sentences = [
            "The list was chosen from the data, as the longer of two at a false discovery rate of "
            f"0.1: one from the Benjamini-Hochberg procedure with an estimate of {share}; and one "
            "from a step-down test adjusted for the correlation between features, at a reduced "
            "level that pays for the choice."
        ]
    if any((one.details.get("gain") or {}).get("calibrated") for one in chosen):
        sentences.append("The unadjusted tests were calibrated for outliers by permuted contrasts.")
    only = chosen[0]
    if len(results) == 1 and (gain := gain_over_bh(only.table, only.details)):
        sentences.append(f"The number of discoveries was {gain}")
    return sentences


def _series(names: list[Any]) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def _correlation_model(details: dict[str, Any], several: bool) -> str:
    calibrated = ", and the statistics were calibrated by permuted contrasts" * (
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
    shuffled = "permuted among the samples"
    if details.get("in_place"):
        shuffled = "given a random sign in each sample"
    elif details["paired"]:
        shuffled = "permuted and given random signs"
    fewest, most = details["replicates"], int(audit.table["replicates"].max())
    count = f"{fewest:,} to {most:,}" if most > fewest else f"{fewest:,}"
    made = (
        f"the residuals of all features were {shuffled} together, which keeps their correlation "
        "and missing values."
    )
    if details.get("made_from") == "the reference's samples":
        made = (
            "a mock study of this design was drawn from the reference cohort, and a reference was "
            "estimated from the remaining samples."
        )
    if (audit.table["signal"] == "confounded").any():
        made += " In the confounded scenario, a leading factor was made to go with the contrast."
    return (
        f"The false discovery rate and power of {', '.join(audit.verdicts)} were estimated on this "
        f"data set with depmt {details['version']}. In each of {count} replicates, {made} "
        "Simulated effects were added to known features, and each method was run at a level of "
        f"{details['alpha']:g}."
    )
