"""Replication, with no added signal: how many of one half's discoveries the other half confirms.

docs/power.md describes it. sva with limma needs rpy2 and r-bioc-sva, and complete data.
"""

import argparse
import warnings
import zlib
from dataclasses import dataclass
from functools import cache

import cohorts
import numpy as np
import pandas as pd
import real_data
import rivals
from records import Record, add_out_option

import depmt

RECORD = Record("replication", ("study", "method"))
# The other half confirms a discovery if limma's one-sided p-value in its direction is below this.
CONFIRMING = 0.05


@dataclass(frozen=True)
class Contrast:
    """Complete features x samples, and the tested group's flags. A half has `most` a side."""

    values: np.ndarray
    tested: np.ndarray
    counts: bool = False
    most: int = 1000


@cache
def _leukaemia_data():
    return real_data.from_r("exprs(ALL)").to_numpy(), real_data.from_r("pData(ALL)")


def _between(values, column, tested, reference, **options):
    used = column.isin([*tested, *reference]).to_numpy()
    values = values[:, used]
    return Contrast(
        values[np.isfinite(values).all(axis=1)], column.isin(tested).to_numpy()[used], **options
    )


def _leukaemia(column, tested, reference, b_cells=True):
    values, sheet = _leukaemia_data()
    labels = sheet[column].where(sheet["BT"].str.startswith("B") | (not b_cells))
    return _between(values, labels, tested, reference)


def _shared(name, column, tested, reference, log=False, **options):
    values, _, sheet = cohorts.read(name)
    if "bad_replicate" in sheet:
        sheet[column] = sheet[column].mask(sheet["bad_replicate"].astype(bool))
    if log:
        values = np.log2(values.dropna())
        values -= values.median()
    if options.get("counts"):
        values = values[values.mean(axis=1) >= 5]
    return _between(values.to_numpy(), sheet[column], tested, reference, **options)


def _tumours(name, most):
    """Each patient gives one tissue, so that the halves share nobody."""
    values, _, sheet = cohorts.read(name)
    odd = pd.factorize(sheet["pair"])[0] % 2 == 1
    labels = sheet["group"].where(odd == (sheet["group"] == "tumour"))
    return _between(values.to_numpy(), labels, ["tumour"], ["normal"], most=most)


_SUBTYPES = ["Differentiated", "Immunoreactive", "Proliferative"]
STUDIES = {
    "ALL, BCR/ABL": lambda: _leukaemia("mol.biol", ["BCR/ABL"], ["NEG"]),
    "ALL, stage": lambda: _leukaemia("BT", ["B1", "B2"], ["B3", "B4"]),
    "ALL, lineage": lambda: _leukaemia(
        "BT", ["T", "T1", "T2", "T3", "T4"], ["B", "B1", "B2", "B3", "B4"], False
    ),
    "prostate": lambda: _shared("singh2002_prostate", "group", ["cancer"], ["healthy"]),
    "colon protein": lambda: _tumours("colon_paired_protein", 10),
    "liver": lambda: _tumours("liver_paired_mrna", 10),
    "ovarian": lambda: _shared("ovarian_phospho", "mrna_subtype", ["Mesenchymal"], _SUBTYPES),
    "lcl, sex": lambda: _shared("lcl_pickrell", "sex", ["male"], ["female"], counts=True),
    "mouse strains": lambda: _shared(
        "mouse_bottomly", "strain", ["DBA/2J"], ["C57BL/6J"], counts=True
    ),
    "yeast": lambda: _shared("yeast_48x2", "genotype", ["Snf2"], ["WT"], counts=True, most=4),
    "lymph nodes": lambda: _shared("dia_froehlich", "spike", ["1-12"], ["1-25"], log=True),
}


def halves(contrast, features, rng):
    """Return two disjoint studies as values and flags, with each group split evenly."""
    rows = rng.permutation(len(contrast.values))[:features]
    sides = [rng.permutation(np.flatnonzero(contrast.tested == side)) for side in (True, False)]
    columns = [
        np.concatenate([side[half::2][: contrast.most] for side in sides]) for half in (0, 1)
    ]
    return [(contrast.values[np.ix_(rows, taken)], contrast.tested[taken]) for taken in columns]


def analyses(values, tested, counts, alpha):
    """Return limma's table, and each method's discoveries as signs."""
    sheet = pd.DataFrame({"group": 1 * tested})
    fit = depmt.fit(
        values, sheet, group="group", contrast=(1, 0), scale="counts" if counts else "log"
    )
    table = depmt.discover(fit, alpha=alpha).table
    q_value, sign = rivals.sva_tests(
        values, np.column_stack([np.ones(len(tested)), tested]), counts
    )
    return table, {
        "depmt": np.sign(table["statistic"].to_numpy()) * table["rejected"].to_numpy(),
        "limma": np.sign(table["t"].to_numpy()) * (table["bh_adjusted"].to_numpy() <= alpha),
        "sva": np.where(q_value <= alpha, sign, 0),
    }


def one_split(contrast, options, rng):
    """Yield a row for each half and method."""
    both = [
        analyses(*half, contrast.counts, options.alpha)
        for half in halves(contrast, options.features, rng)
    ]
    for (_, found), (other, _) in (both, both[::-1]):
        seen = np.sign(other["t"].to_numpy()) * (other["p_value"].to_numpy() / 2 < CONFIRMING)
        seen = np.nan_to_num(seen)
        for method, signs in found.items():
            signs = np.nan_to_num(signs)
            yield {
                "method": method,
                "found": np.count_nonzero(signs),
                "confirmed": np.sum(signs * seen > 0),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("studies", nargs="*", default=list(STUDIES))
    add("--splits", type=int, default=4)
    add("--features", type=int, default=3000, help="drawn at random for each split")
    add("--alpha", type=float, default=0.1)
    add("--seed", type=int, default=0)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in options.studies:
        contrast, key = STUDIES[name](), [options.seed, zlib.crc32(name.encode())]
        rngs = (np.random.default_rng([*key, split]) for split in range(options.splits))
        rows = pd.DataFrame([row for rng in rngs for row in one_split(contrast, options, rng)])
        table = rows.groupby("method", sort=False).mean().reset_index()
        sizes = np.bincount(halves(contrast, 1, np.random.default_rng(0))[0][1])
        table = table.assign(
            study=name, half=f"{sizes[1]} v {sizes[0]}", replicates=2 * options.splits
        )
        RECORD.save(table.assign(features=min(options.features, len(contrast.values))), options.out)
        print(
            name,
            *(f"{row.method} {row.confirmed:.1f}/{row.found:.1f}" for row in table.itertuples()),
            flush=True,
        )


if __name__ == "__main__":
    main()
