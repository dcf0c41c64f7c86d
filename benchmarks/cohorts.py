"""Real samples with no known difference among them, from which studies are drawn."""

from functools import cache

import numpy as np
import pandas as pd
import real_data


def read(name):
    """Return a table of the data folder: its values, its annotations and its sheet."""
    sheet = pd.read_csv(real_data.FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
    table = pd.read_csv(real_data.FOLDER / f"{name}.tsv.gz", sep="\t", index_col=0)
    return table[sheet.index].astype(float), table.drop(columns=sheet.index), sheet


def centred(values):
    return values - np.nanmean(values, axis=1, keepdims=True)


@cache
def tissues(name):
    """Return tumours and normals, each centred, with a column for each patient."""
    values, _, sheet = read(name)
    names = sheet.reset_index().pivot(index="pair", columns="group")["sample"]
    values = values[values.notna().mean(axis=1) >= (0.9 if "phospho" in name else 1)]
    return tuple(centred(values[names[group]].to_numpy()) for group in ("tumour", "normal"))


def _lymph_nodes():
    """The human proteins with no missing value, median-centred, less each spike level's mean."""
    values, annotations, sheet = read("dia_froehlich")
    values = np.log2(values[annotations["truth"] == 0].dropna())
    values -= values.median()
    return (values - values.T.groupby(sheet["spike"]).transform("mean").T).to_numpy()


@cache
def lcl_counts(name="lcl_pickrell"):
    """The genes of an lcl cohort that average ten reads, without the sex chromosomes."""
    values, annotations, _ = read(name)
    kept = (values.mean(axis=1) >= 10) & ~annotations["chromosome"].isin(["X", "Y"])
    return values[kept].to_numpy()


TISSUES = {
    "colon-protein": "colon_paired_protein",
    "colon-phospho": "colon_paired_phospho",
    "liver": "liver_paired_mrna",
}
_COHORTS = {
    "ALL": lambda: real_data.load("ALL").pool.values,
    "ovarian": lambda: real_data.load("ovarian").pool.values,
    "colon-protein": lambda: tissues(TISSUES["colon-protein"])[0],
    "lymph-nodes": _lymph_nodes,
}


@cache
def cohort(name):
    """Return features x samples, centred."""
    return centred(_COHORTS[name]())
