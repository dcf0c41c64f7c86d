"""Shrunken effects, adjusted intervals and modules on real data; and the time that they take.

docs/effects.md describes the measures. The part `wgcna` needs rpy2 and r-cran-wgcna.
"""

import argparse
import warnings
import zlib

import numpy as np
import pandas as pd
import peers
import real_contrasts
import rivals
import terms
from records import Record, add_out_option
from scipy import stats

import depmt
from depmt.model.fit import check_fit
from depmt.model.shrinkage import shrunken_column

ALPHA, FEW = 0.1, 10
_OF_CONTRASTS = ("study", "contrast", "n", "method")
RECORDS = {
    "contrasts": Record("effects_contrasts", _OF_CONTRASTS),
    "wgcna": Record("effects_wgcna", _OF_CONTRASTS),
    "intervals": Record("effects_intervals", ("study", "n")),
    "time": Record("effects_time", ("features", "samples", "values")),
}


def _shuffled(sheet, rng):
    """Return the sheet with its groups shuffled, within pairs if it has them."""
    within = sheet.groupby(sheet.get("pair", 0 * sheet["group"]))["group"]
    return sheet.assign(group=within.transform(rng.permutation))


def _our_modules(fit):
    """Return the members and the sign of each module that changed."""
    found = depmt.modules(fit, ALPHA)
    changed = found.table["statistic"][found.table["rejected"]]
    return [((found.membership == name).to_numpy(), np.sign(z)) for name, z in changed.items()]


def _wgcna_modules(members, eigengenes, sheet):
    """The same, from the eigengenes' correlation with the groups; or with pairs, a paired test."""
    if not len(members):
        return []
    ordered = sheet.sort_values("pair", kind="stable") if "pair" in sheet else sheet
    sides = [eigengenes[ordered.index[ordered["group"] == side]] for side in (1, 0)]
    test = (stats.ttest_rel if "pair" in sheet else stats.ttest_ind)(*sides)
    changed = np.flatnonzero(depmt.adjust(test.pvalue) <= ALPHA)
    return [(members[at], np.sign(test.statistic[at])) for at in changed]


def _of_modules(changed, by_chance, few, draw):
    """`few` says that limma found few features. The counts that start with `few` need that."""
    agreeing = sum(np.nansum(draw.effect[members]) * sign > 0 for members, sign in changed)
    counts = {"any": float(bool(changed)), "found": len(changed), "agreeing": agreeing}
    of_few = {"few": float(few)} | {f"few_{name}": one * few for name, one in counts.items()}
    return counts | of_few | {"null_any": float(bool(by_chance))}


def _judged(draw, rng, with_wgcna):
    fit, shuffled = depmt.fit(draw.values, draw.sheet, **draw.options), _shuffled(draw.sheet, rng)
    few = np.sum(depmt.adjust(fit.table["p_value"].to_numpy()) <= ALPHA) < FEW
    by_chance = _our_modules(depmt.fit(draw.values, shuffled, **draw.options))
    effects = {"raw": fit.table["effect"].to_numpy(), **shrunken_column(check_fit(fit))}
    errors = {name[:8]: np.nanmean((one - draw.effect) ** 2) for name, one in effects.items()}
    yield {"method": "depmt", **errors, **_of_modules(_our_modules(fit), by_chance, few, draw)}
    if with_wgcna:
        found = rivals.wgcna(check_fit(fit).study.values)
        both = (_wgcna_modules(*found, sheet) for sheet in (draw.sheet, shuffled))
        yield {"method": "wgcna", **_of_modules(*both, few, draw)}


def on_contrasts(draws, with_wgcna=False):
    """Yield each cell's rows. WGCNA is slow, and is meant for 15 samples or more."""
    sizes, features = ((10, 20), 1000) if with_wgcna else ((5, 10, 20), 2500)
    for contrast in real_contrasts.contrasts():
        for n in sizes:
            drawn = [real_contrasts.draw(contrast, n, at, features) for at in range(draws)]
            if all(drawn):
                rng = np.random.default_rng([n, zlib.crc32(contrast.label.encode())])
                runs = pd.DataFrame([row for one in drawn for row in _judged(one, rng, with_wgcna)])
                about = {"study": contrast.name, "contrast": contrast.label, "n": n}
                yield (
                    runs.groupby("method", as_index=False).mean().assign(**about, replicates=draws)
                )


def intervals(draws):
    """Yield the coverage of changes of 3 standard errors, planted in a tenth of the features."""
    for (study, scale), n in ((one, n) for one in terms.COHORTS.items() for n in (5, 10, 20)):
        values, logs, _ = real_contrasts.table(study, scale)
        rng, group, runs = np.random.default_rng(n), np.repeat([1, 0], n), []
        for _ in range(draws):
            rows, samples = rng.permutation(len(values))[:2500], rng.permutation(len(values.T))
            truth = 3 * np.sqrt(2 / n) * np.nanstd(logs[rows], axis=1)
            truth *= rng.choice([-1, 0, 1], len(rows), p=[0.05, 0.9, 0.05])
            drawn, added = values[rows][:, samples[: 2 * n]], np.outer(truth, group)
            drawn = np.round(drawn * 2**added) if scale == "counts" else drawn + added
            options = {"group": "group", "contrast": (1, 0), "scale": scale, "method": "mrd-gbs"}
            table = depmt.analyze(drawn, pd.DataFrame({"group": group}), **options).table
            table = table.assign(truth=truth).dropna(subset="adjusted_ci_low").query("truth != 0")
            width = table["adjusted_standard_error"] / table["standard_error"]
            runs.append(
                {
                    "adjusted": table.eval("adjusted_ci_low < truth < adjusted_ci_high").mean(),
                    "limma": table.eval("ci_low < truth < ci_high").mean(),
                    "width": width.median(),
                }
            )
        yield [{"study": study, "n": n, "replicates": draws, **pd.DataFrame(runs).mean()}]


def times(draws):
    """Yield the seconds of the default for a contrast and for a term, and of the two additions."""
    for m, n, kind in ((20_000, 24, "log"), (20_000, 100, "log"), (20_000, 24, "counts")):
        rng, sheet = np.random.default_rng(0), pd.DataFrame({"group": np.resize(list("abcd"), n)})
        values = rng.normal(size=(m, 8)) @ rng.normal(0, 0.4, (8, n)) + rng.normal(size=(m, n))
        values[: m // 20, ::4] += 12 / np.sqrt(n)
        values = (
            rng.poisson(2 ** (values / 2 + rng.uniform(4, 9, (m, 1))))
            if kind == "counts"
            else values
        )
        data, two = (
            {"data": values, "samples": sheet, "scale": kind},
            {"group": "group", "contrast": ("a", "b")},
        )
        fit = depmt.fit(**data, **two)
        tasks = {
            "contrast": lambda data=data, two=two: depmt.analyze(**data, **two),
            "term": lambda data=data: depmt.analyze(**data, term="group"),
            "shrinkage": lambda fit=fit: shrunken_column(check_fit(fit)),
            "fit_and_modules": lambda data=data, two=two: depmt.modules(depmt.fit(**data, **two)),
        }
        found = {name: peers.seconds(task, min(draws, 3)) for name, task in tasks.items()}
        yield [{"features": m, "samples": n, "values": kind, "replicates": min(draws, 3), **found}]


def summary(part, table):
    """Return what docs/effects.md quotes."""
    if part == "time":
        return table
    aside = table["study"].isin(real_contrasts.SET_ASIDE).rename("set_aside")
    if part == "intervals":
        return table.groupby([aside, "n"])[["adjusted", "limma", "width"]].agg(
            ["mean", "min", "max"]
        )
    table = table.assign(ratio=table["shrunken"] / table["raw"])
    means = table.groupby([aside, "method"]).mean(numeric_only=True)
    return means[["ratio", "null_any"]].assign(
        worst_ratio=table.groupby([aside, "method"])["ratio"].max(),
        any_of_few=means["few_any"] / means["few"],
        agreeing_of_few=means["few_agreeing"] / means["few_found"],
        agreeing=means["agreeing"] / means["found"],
    )


def main():
    parts = {
        "contrasts": (on_contrasts, 8),
        "wgcna": (lambda draws: on_contrasts(draws, with_wgcna=True), 3),
        "intervals": (intervals, 8),
        "time": (times, 3),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--draws", type=int, help="by default, those of the record")
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in options.parts:
        measure, draws = parts[part]
        for rows in measure(options.draws or draws):
            RECORDS[part].save(rows, options.out)
        print(summary(part, RECORDS[part].read(options.out)).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
