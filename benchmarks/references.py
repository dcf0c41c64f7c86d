"""Spike-in tests of `auto` with a reference, beside `auto` without one and limma."""

import argparse
import sys
import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from records import Record, add_out_option
from reference_cohorts import PAIRS, fit_groups, pairs

from depmt.inference.calibration import too_small
from depmt.inference.weights import default_weighting
from depmt.methods.reference import decide_with_reference
from depmt.methods.request import Request
from depmt.methods.table import METHODS
from depmt.model.fit import check_fit, published, refitted
from depmt.simulation.measures import score, with_errors
from depmt.simulation.spike_in import Signal, changed_by
from depmt.workflows.given.reference import matched_reference

ALPHA, MOST_FDR = 0.1, 0.12
KEYS = ("data", "reference", "tested", "control", "sd_ratio", "signal", "method")
RECORD = Record("references", KEYS)
# "half" halves a real effect. "thinned" takes reads away, where the others shift the log values.
SIGNALS = (
    *("none", "random-1", "random-10", "random-50", "module-10"),
    *("real-5", "real-20", "real-50", "half-real-50"),
)
THINNED = ("thinned-random-1", "thinned-real-20")
COMPARED = ("reference", "auto", "limma")


@dataclass(frozen=True)
class Cell:
    """`sd_ratio` multiplies the tested group's departures from the cohort's means."""

    data: str
    tested: int
    control: int
    reference: str = "matched"
    sd_ratio: float = 1.0

    def signals(self):
        if self not in MAIN:
            return ("none", "random-1", "random-10", "real-20")
        return SIGNALS + THINNED * (self.data.startswith("lcl") and self.tested == 3)


MAIN = [Cell(data, n, n) for data in PAIRS for n in (3, 6)]
PARTS = {
    "main": MAIN,
    "references": [
        *(Cell("lcl_pickrell", 3, 3, reference) for reference in ("12", "20", "shuffled")),
        Cell("ALL", 6, 6, "shuffled"),
        Cell("colon-protein", 3, 3, "another-tissue"),
        Cell("lcl_cheung", 3, 3, "same-people"),
    ],
    "designs": [
        *(Cell("ALL", *sizes) for sizes in ((2, 2), (3, 9), (20, 20))),
        *(Cell("ALL", *sizes, sd_ratio=2) for sizes in ((3, 9), (10, 30))),
        Cell("colon-protein", 3, 9),
        Cell("colon-protein", 5, 10, sd_ratio=2),
    ],
}


def effects(name, pair, cell, rng):
    """Return each feature's change on the log scale."""
    contrast = np.repeat([1.0, 0.0], [cell.tested, cell.control])
    signal = Signal.parse(name.removeprefix("thinned-").removeprefix("half-"))
    effect = signal.effects(pair.pool, contrast, rng, real=(pair.effect, pair.t))
    return effect / 2 if name.startswith("half") else effect


def thinned(counts, effect, n_tested, rng):
    """Take reads from whichever group is to be lower."""
    sign = np.where(np.arange(counts.shape[1]) < n_tested, 1, -1)
    kept = 2 ** np.minimum(np.outer(effect, sign), 0)
    return pd.DataFrame(rng.binomial(counts.to_numpy(int), kept), counts.index, counts.columns)


def shifted(null, effect):
    """Move the estimates of a fit, and keep its residuals and what was learnt from them."""
    model = null.model
    coefficient = model.coefficient + effect[model.tested] / null.effect_scale
    return published(
        replace(
            refitted(null, replace(model, coefficient=coefficient)),
            memory=null.memory,
            shared=null.shared,
        )
    )


def decide(method, fitted, matched):
    """Decide as `discover` does, without the time that it takes to make a Result."""
    weighting = None if method == "limma" or too_small(fitted.model) else default_weighting(fitted)
    p_value = fitted.table["p_value"].to_numpy()[fitted.model.tested]
    request = Request(fitted, p_value, ALPHA, "two-sided", None, 0, weighting)
    plain = partial(METHODS["bh" if method == "limma" else "auto"].decide, request)
    if method != "reference":
        return plain()
    return decide_with_reference("auto", request, matched, plain)


def replicate(cell, number, signals, methods):
    """Score the methods on one mock study, with each signal in turn."""
    options = pairs(cell.data, cell.reference)
    pair, rng = options[number % len(options)], np.random.default_rng([17, cell.tested, number])
    values = pair.study.iloc[:, rng.choice(pair.study.shape[1], cell.tested + cell.control, False)]
    if cell.sd_ratio != 1:
        centre, ratios = (
            pair.study.mean(axis=1),
            np.repeat([cell.sd_ratio, 1], [cell.tested, cell.control]),
        )
        values = (values.sub(centre, axis=0) * ratios).add(centre, axis=0)
    null = check_fit(fit_groups(values, cell.tested, pair.scale))
    matched = matched_reference(null, pair.reference) if "reference" in methods else None
    for name in signals:
        rng = np.random.default_rng([18, cell.tested, number, (SIGNALS + THINNED).index(name)])
        effect = effects(name, pair, cell, rng)
        if name in THINNED:
            fit = fit_groups(thinned(values, effect, cell.tested, rng), cell.tested, "counts")
        else:
            fit = shifted(null, effect)
        fitted = check_fit(fit)
        changed = changed_by(effect, "two-sided")[fitted.model.tested]
        if name in THINNED and matched is not None:
            borrowed = matched_reference(fitted, pair.reference)
        else:
            borrowed = matched
        for method in methods:
            decision = decide(method, fitted, borrowed)
            facts = decision.details.get("reference", {})
            yield {
                "number": number,
                "signal": name,
                "method": method,
                **score(decision.rejected, changed),
                "marginal": float(facts.get("used") == "variances"),
                "poor_fit": float(facts.get("fit") == "poor"),
            }


def measure(cell, given):
    """Return a cell's rows. `gain` is the power beyond `auto`'s, in the replicates that have both.

    With no signal, a replicate's FDP is 0 or 1, and so the FDR needs more of them.
    """
    signals = [name for name in cell.signals() if name in (given.signals or [name])]
    quick, rows = [method for method in given.methods if method != "auto"], []
    for number in range(max(given.replicates, given.null_replicates * ("none" in signals))):
        methods = given.methods if number < given.auto_replicates else quick
        rows += replicate(cell, number, signals if number < given.replicates else ["none"], methods)
    runs = pd.DataFrame(rows)
    baseline = runs["power"].where(runs["method"] == "auto")
    runs["gain"] = runs["power"] - baseline.groupby([runs.number, runs.signal]).transform("max")
    grouped = runs.groupby(["signal", "method"], sort=False)
    return with_errors(runs, ["signal", "method"], ["fdr", "power", "gain"]).assign(
        **vars(cell),
        replicates=grouped.size().to_numpy(),
        **{name: grouped[name].mean().to_numpy() for name in ("marginal", "poor_fit")},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--data", nargs="+", choices=PAIRS, default=list(PAIRS))
    parser.add_argument("--n", nargs="+", type=int, help="only cells with so many tested samples")
    parser.add_argument("--methods", nargs="+", choices=COMPARED, default=COMPARED)
    parser.add_argument("--signals", nargs="+", choices=SIGNALS + THINNED)
    parser.add_argument("--replicates", type=int, default=32)
    parser.add_argument("--null-replicates", type=int, default=80)
    parser.add_argument("--auto-replicates", type=int, default=12, help="it is the slow method")
    add_out_option(parser)
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    liberal = False
    for cell in (cell for part in given.parts for cell in PARTS[part] if cell.data in given.data):
        if given.n and cell.tested not in given.n:
            continue
        table = measure(cell, given)
        RECORD.save(table, given.out)
        print(
            cell, table.pivot(index="signal", columns="method")[["fdr", "power"]].round(2), sep="\n"
        )
        ours = table[table["method"] == "reference"]
        liberal |= (ours["fdr"] - 2.5 * ours["fdr_se"] > MOST_FDR).any()
    return int(liberal)


if __name__ == "__main__":
    sys.exit(main())
