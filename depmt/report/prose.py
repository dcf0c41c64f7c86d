"""The report's sentences: the answer in plain words."""

from collections.abc import Mapping

from depmt.core.errors import counted
from depmt.results.audit import Audit
from depmt.results.result import Result
from depmt.results.sample_check import SampleCheck
from depmt.results.summary import directions, found_by_bh, is_f_test

_SOUGHT = {"two-sided": "changed", "greater": "raised", "less": "lowered"}
_SIGNALS = {
    "none": "adds no change",
    "random": "changes features at random",
    "up": "raises features at random",
    "module": "changes co-regulated modules",
    "real": "adds your own strongest effects",
    "confounded": "adds changes while a hidden factor goes with the groups",
}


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
    if n_found and details["alternative"] == "two-sided" and not is_f_test(table):
        headline += f": {(signs > 0).sum():,} up, {(signs < 0).sum():,} down"
    bh = found_by_bh(table, alpha)
    if result.method != "bh" or (bh != found).any():
        sentences.append(
            f"The usual analysis (Benjamini-Hochberg, BH) finds {bh.sum():,}; the two lists share "
            f"{(bh & found).sum():,}."
        )
    return [headline, *sentences]


def answer_of_several(results: Mapping[str, Result]) -> list[str]:
    """Return the headline of a screen or of several contrasts, and what explains it."""
    details = next(iter(results.values())).details
    counts = [int(result.rejected.sum()) for result in results.values()]
    found = (
        f"{counted(sum(counts), 'discovery', 'discoveries')}, in {sum(map(bool, counts))} of the"
    )
    rate = f"The false discovery rate, alpha, is set to {100 * details['alpha']:g}%"
    each = "each level" if "group" in details else "each contrast"
    scope = "all of them together" if details.get("fdr") == "overall" else each
    if "group" not in details:
        return [f"{found} {counted(len(counts), 'contrast')}", f"{rate} for {scope}."]
    return [
        f"{found} {counted(len(counts), 'level')} of {details['group']}",
        f"A discovery is a feature that is {_SOUGHT[details['alternative']]} in one level against "
        f"all the other samples. {rate} for {scope}.",
    ]


def flagged_samples(check: SampleCheck) -> str:
    """Return the headline of a check."""
    flagged = int((check.table["flags"] != "").sum())
    of_all = f"of {counted(len(check.table), 'sample')}"
    return f"{flagged or 'None'} {of_all} {'are' if flagged > 1 else 'is'} flagged"


def scenarios(audit: Audit) -> str:
    """Say what each kind of signal in an audit is."""
    kinds = [kind for kind in audit.table["signal"].unique() if kind in _SIGNALS]
    said = "; ".join(f"{kind} {_SIGNALS[kind]}" for kind in kinds)
    return f"{said}. A number is the percentage of the features that are changed."
