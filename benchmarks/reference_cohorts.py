"""Pairs of real cohorts: one to draw small studies from, and another to learn a reference from."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
import real_data

import depmt
from depmt.fitting.cohort import prepare_cohort, read_cohort
from depmt.preprocess.scaling import Scaling
from depmt.simulation.spike_in import Pool


@dataclass(frozen=True)
class Pair:
    """`study` has no group difference. `effect` and `t` are those of a real contrast."""

    study: pd.DataFrame
    cohort: pd.DataFrame
    effect: np.ndarray
    t: np.ndarray
    scale: str = "log"

    @cached_property
    def reference(self):
        return depmt.learn_reference(self.cohort, scale=self.scale)

    @cached_property
    def pool(self):
        logs = log_values(self.study, self.scale)
        sparse = np.isfinite(logs).sum(axis=1, keepdims=True) < 3
        return Pool(np.where(sparse, 0.0, logs), paired=False)

    def swapped(self):
        return replace(self, study=self.cohort, cohort=self.study)


def log_values(table, scale):
    return prepare_cohort(read_cohort(table, None, [], {}), Scaling(scale)).study.values


@cache
def read(name):
    """Return a table's values, its other columns, and its sheet."""
    if name == "ALL":
        values, sheet = real_data.from_r("exprs(ALL)"), real_data.from_r("pData(ALL)")
        sheet = sheet.assign(lineage=sheet["BT"].str[0]).set_axis(values.columns)
        return values, values.iloc[:, :0], sheet
    sheet = pd.read_csv(real_data.FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
    table = pd.read_csv(real_data.FOLDER / f"{name}.tsv.gz", sep="\t", index_col=0)
    return table[sheet.index], table.drop(columns=sheet.index), sheet


def fit_groups(values, n_tested, scale="log"):
    """Compare a table's first columns with the others."""
    groups = np.where(np.arange(values.shape[1]) < n_tested, "a", "b")
    sheet = pd.DataFrame({"group": groups}, values.columns)
    return depmt.fit(values, sheet, group="group", contrast=("a", "b"), scale=scale)


def _contrast(tested, other, scale="log"):
    both = pd.concat([tested.add_prefix("a"), other.add_prefix("b")], axis=1)
    table = fit_groups(both, tested.shape[1], scale).table
    return table["effect"].fillna(0).to_numpy(), table["t"].to_numpy()


def _lcl(study, cohort):
    """The real effect is the difference between two laboratories and their populations."""
    real = _contrast(read("lcl_pickrell")[0], read("lcl_montgomery")[0], "counts")
    return [Pair(read(study)[0], read(cohort)[0], *real, "counts")]


def _halves(name, column, pooled):
    """Split one class in two, each half to serve the other. The real effect is between classes."""
    values, _, sheet = read(name)
    inside, outside = (values.loc[:, (sheet[column] == pooled) == side] for side in (True, False))
    order = np.random.default_rng(0).permutation(inside.shape[1])
    pair = Pair(
        inside.iloc[:, order[::2]], inside.iloc[:, order[1::2]], *_contrast(inside, outside)
    )
    return [pair, pair.swapped()]


PAIRS = {
    "lcl_pickrell": lambda: _lcl("lcl_pickrell", "lcl_montgomery"),
    "lcl_montgomery": lambda: _lcl("lcl_montgomery", "lcl_pickrell"),
    "lcl_cheung": lambda: _lcl("lcl_cheung", "lcl_pickrell"),
    "ALL": lambda: _halves("ALL", "lineage", "B"),
    "colon-protein": lambda: _halves("colon_paired_protein", "group", "tumour"),
    "colon-phospho": lambda: _halves("colon_paired_phospho", "group", "tumour"),
}


@cache
def pairs(name, reference="matched"):
    """Return the pairs to take in turn.

    The reference is "matched", "shuffled", from "another-tissue", or cut to a number of samples.
    With "same-people", it is another laboratory's measurement of many of lcl_cheung's people.
    """
    if reference == "matched":
        return PAIRS[name]()
    return [replace(pair, **_spoilt(name, pair, reference)) for pair in pairs(name)]


def _spoilt(name, pair, how):
    if how.isdigit():
        return {"cohort": pair.cohort.iloc[:, : int(how)]}
    if how == "same-people":
        return {"cohort": read("lcl_montgomery")[0]}
    if how == "shuffled":
        return {"cohort": pair.cohort.sample(frac=1, random_state=0).set_axis(pair.cohort.index)}
    # Lymphoblastoid lines' mRNA and colon tumours' proteins, which share their genes' symbols.
    counts, annotations, _ = read("lcl_montgomery")
    symbols = annotations["symbol"].dropna().drop_duplicates(keep=False)
    if name == "colon-protein":
        logs = pd.DataFrame(log_values(counts, "counts"), counts.index)
        return {"cohort": logs.loc[symbols.index].set_axis(symbols.to_numpy())}
    raise ValueError(f"{name} has no reference from another tissue.")
