"""Real contrasts, from which small studies are drawn and whose other samples judge them."""

import zlib
from dataclasses import dataclass
from functools import cache

import cohorts
import numpy as np
import pandas as pd
import real_data

import depmt

# Every third study in alphabetical order. No rule or constant was chosen on these.
SET_ASIDE = (
    *("breast_phospho", "colon_paired_protein", "lcl_montgomery", "lung_harvard"),
    *("metab_ibd", "methyl_hnscc", "ovary_gse51088", "yeast_48x2"),
)
# So many samples of each group are always left to judge by, and a reference has at least so many.
LEAST_LEFT, LEAST_REFERENCE = 5, 20


@dataclass(frozen=True)
class Contrast:
    """Two levels of a sheet's column. `pair` names the column of the patients, if they pair."""

    name: str
    scale: str
    column: str
    tested: str
    reference: str
    pair: str = ""

    @property
    def label(self):
        return f"{self.column}: {self.tested} v {self.reference}" + ", paired" * bool(self.pair)


_FURTHER = [
    Contrast("ALL", "log", "fusion", "BCR/ABL", "NEG"),
    Contrast("ovarian_phospho", "log", "mrna_subtype", "Mesenchymal", "Proliferative"),
    Contrast("ovarian_phospho", "log", "mrna_subtype", "Immunoreactive", "Differentiated"),
    Contrast("metab_ibd", "log", "diagnosis", "CD", "Normal"),
    Contrast("colon_paired_phospho", "log", "group", "tumour", "normal"),
    Contrast("colon_paired_phospho", "log", "group", "tumour", "normal", "pair"),
    Contrast("colon_paired_protein", "log", "group", "tumour", "normal", "pair"),
    Contrast("liver_paired_mrna", "log", "group", "tumour", "normal", "pair"),
    Contrast("melanoma_nivo", "counts", "time", "on", "pre", "patient"),
]


def contrasts():
    """Return those that the data folder lists, and more with missing values or pairs."""
    listed = pd.read_csv(real_data.FOLDER / "contrasts.tsv", sep="\t", dtype=str)
    return [Contrast(*row) for row in listed.itertuples(index=False)] + _FURTHER


@cache
def table(name, scale):
    """Return the values, their logs and the sheet. Counts keep the genes that average 5 reads."""
    if name == "ALL":
        values, sheet = real_data.from_r("exprs(ALL)"), real_data.from_r("pData(ALL)")
        sheet["fusion"] = sheet["mol.biol"].where(sheet["BT"].str.startswith("B"))
    else:
        values, _, sheet = cohorts.read(name)
    if "bad_replicate" in sheet:
        sheet["genotype"] = sheet["genotype"].mask(sheet["bad_replicate"] == 1)
    values = values.to_numpy()
    if scale != "counts":
        values = values[np.isfinite(values).mean(axis=1) >= 0.25]
        return values, values, sheet.reset_index(drop=True)
    values = values[values.mean(axis=1) >= 5]
    logs = np.log2(values + 0.5)
    # The median ratio to the typical sample, since a few abundant genes sway a library's total.
    logs -= np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)
    return values, logs, sheet.reset_index(drop=True)


@dataclass(frozen=True)
class Draw:
    """A small study, its options for `depmt.fit`, and the effects in the other samples."""

    values: np.ndarray
    sheet: pd.DataFrame
    options: dict
    effect: np.ndarray
    reference: object = None

    @property
    def sign(self):
        return np.nan_to_num(np.sign(self.effect))


def _sides(contrast, sheet, rng):
    """Return each group's samples in random order. Unless they pair, a patient gives one tissue."""
    levels = contrast.tested, contrast.reference
    if contrast.pair:
        by_patient = sheet.reset_index().pivot_table("index", contrast.pair, contrast.column, "min")
        return list(rng.permutation(by_patient[list(levels)].dropna().to_numpy(int)).T)
    labels = sheet[contrast.column]
    if "pair" in sheet:
        patients, names = pd.factorize(sheet["pair"])
        odd = rng.permutation(len(names))[patients] % 2 == 1
        labels = labels.where(odd == (labels == contrast.tested))
    return [rng.permutation(np.flatnonzero(labels == level)) for level in levels]


def _means(values):
    seen = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(seen, seen, np.nan)


def draw(contrast, n, number, features=2500, with_reference=False):
    """Draw n samples a group; or return None if too few would be left.

    A reference takes half of the other samples, and those no longer judge.
    """
    values, logs, sheet = table(contrast.name, contrast.scale)
    rng = np.random.default_rng(
        [zlib.crc32(f"{contrast.name} {contrast.label}".encode()), n, number]
    )
    rows, sides = rng.permutation(len(values))[:features], _sides(contrast, sheet, rng)
    values, logs = values[rows], logs[rows]
    starts = [n + (len(side) - n) // 2 * with_reference for side in sides]
    left = [logs[:, side[start:]] for side, start in zip(sides, starts, strict=True)]
    lent = np.concatenate([side[n:start] for side, start in zip(sides, starts, strict=True)])
    if min(part.shape[1] for part in left) < LEAST_LEFT:
        return None
    if with_reference and len(lent) < LEAST_REFERENCE:
        return None
    difference = _means(left[0] - left[1]) if contrast.pair else _means(left[0]) - _means(left[1])
    options = {"group": "group", "contrast": (1, 0), "scale": contrast.scale}
    groups, reference = pd.DataFrame({"group": np.repeat([1, 0], n)}), None
    if contrast.pair:
        groups["pair"], options["pair"] = np.tile(np.arange(n), 2), "pair"
    if with_reference:
        known = sheet.iloc[lent][[contrast.column]].reset_index(drop=True)
        reference = depmt.learn_reference(
            values[:, lent], known, contrast.column, scale=contrast.scale
        )
    taken = np.concatenate([side[:n] for side in sides])
    return Draw(values[:, taken], groups, options, difference, reference)
