"""Matches a resource's sites to a table's, by accession, by gene, or by flanking window."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing
from depmt.io.resources.sites import ACCESSION, Site, is_accession

# The ways to match, the surest first.
BY_ACCESSION, BY_WINDOW, BY_GENE = "accession and residue", "flanking window", "gene and residue"
_WAYS = (BY_ACCESSION, BY_WINDOW, BY_GENE)
# Windows are compared as far as both reach. A shorter one than this would match by chance.
_LEAST_WINDOW = 11
A_WINDOW = f"a window with the site in its middle, so of an odd length, {_LEAST_WINDOW} or more"
# With fewer of the matched sites' accessions in the table, the organisms probably differ.
_FEW_SHARED = 0.1


@dataclass(frozen=True)
class SiteKeys:
    """A row for each key by which an item, a feature or an id, can be found."""

    frame: pd.DataFrame

    @classmethod
    def of(cls, items: list[list[Site]]) -> "SiteKeys":
        """List the keys of each item's sites."""
        rows = []
        for at, sites in enumerate(items):
            for site in sites:
                about = site.windows, site.modification
                for name in site.names:
                    way = BY_ACCESSION if is_accession(name) else BY_GENE
                    rows += [
                        (at, way, f"{name.upper()} {position}", name, letter, *about)
                        for letter, position in site.residues
                    ]
                for window in site.windows:
                    core = _middle(window, _LEAST_WINDOW)
                    rows.append((at, BY_WINDOW, core, "", "", (window,), site.modification))
        columns = ["item", "way", "key", "name", "letter", "windows", "modification"]
        return cls(pd.DataFrame(rows, columns=columns, dtype=object))

    def by(self, way: str) -> pd.DataFrame:
        """Return the keys of one way."""
        return self.frame[self.frame["way"] == way]

    @property
    def accessions(self) -> pd.Series:
        """Each UniProt accession without its isoform, indexed by item."""
        names = self.by(BY_ACCESSION).set_index("item")["name"]
        return names[[bool(ACCESSION.fullmatch(one)) for one in names]].str.split("-").str[0]

    @property
    def usable(self) -> list[int]:
        """The items that have a key which can match."""
        keys = self.frame
        return list(keys["item"][(keys["way"] != BY_WINDOW) | keys["key"].map(_is_long)])

    def described(self) -> str:
        """Say how many items have each kind of key."""
        parts = []
        for way in _WAYS:
            if len(keys := self.by(way)):
                first = keys.iloc[0]
                shown = f"{first['name']} {first['letter']}{first['key'].rpartition(' ')[2]}"
                shown = first["windows"][0] if way == BY_WINDOW else shown
                parts.append(f"{keys['item'].nunique():,} by {way}, such as {listing([shown])}")
        return "; ".join(parts)

    def short_windows(self) -> int:
        """Count the items whose windows are too short to match."""
        keys = self.by(BY_WINDOW)
        return int(keys["item"][~keys["key"].map(_is_long).astype(bool)].nunique())


def _is_long(window: str) -> bool:
    return len(window) >= _LEAST_WINDOW


def _middle(window: str, length: int) -> str:
    cut = max(len(window) - length, 0) // 2
    return window[cut : len(window) - cut]


def _agree(ours: tuple[str, ...], theirs: tuple[str, ...]) -> bool:
    pairs = [(one, other) for one in ours for other in theirs]
    return not pairs or any(_middle(a, len(b)) == _middle(b, len(a)) for a, b in pairs)


def site_pairs(listed: SiteKeys, features: SiteKeys) -> pd.DataFrame:
    """Return each `item` of the list with each `feature` that it matches, and the surest `way`.

    A gene's isoforms and orthologues number their residues differently, so where both sides have
    windows, these must agree too. `same_case` is false if only a symbol in another case matched.
    """
    pairs = listed.frame.merge(features.frame, on=["way", "key"], suffixes=("", "_feature"))
    way = pairs["way"]
    kept = (way != BY_WINDOW) | pairs["key"].map(_is_long).astype(bool)
    for column in ("letter", "modification"):
        ours, theirs = pairs[column], pairs[f"{column}_feature"]
        kept &= (ours == theirs) | (ours == "") | (theirs == "")
    agree = np.array(list(map(_agree, pairs["windows"], pairs["windows_feature"])), dtype=bool)
    pairs = pairs[kept & (agree | (way == BY_ACCESSION))]
    # A table that does not name its modification is taken to hold the one that matches most.
    unnamed = (pairs["modification_feature"] == "") & (pairs["modification"] != "")
    if unnamed.any():
        pairs = pairs[
            ~unnamed | (pairs["modification"] == pairs["modification"][unnamed].mode()[0])
        ]
    pairs = pairs.assign(
        feature=pairs["item_feature"],
        rank=pairs["way"].map(_WAYS.index),
        same_case=pairs["name"] == pairs["name_feature"],
    ).sort_values(["rank", "same_case"], ascending=[True, False], kind="stable")
    kinds = {"item": int, "feature": int, "way": object, "same_case": bool}
    return pd.DataFrame(pairs.drop_duplicates(["item", "feature"])[list(kinds)]).astype(kinds)


def of_another_organism(listed: SiteKeys, features: SiteKeys, pairs: pd.DataFrame) -> str:
    """Return a warning if sites matched by their genes, in what seems to be another organism."""
    best = pairs.drop_duplicates("item")
    if not (by_gene := int(np.sum(best["way"] == BY_GENE))):
        return ""
    ours, theirs = listed.accessions, features.accessions
    ours, recased = ours[ours.index.isin(best["item"])], int(np.sum(~best["same_case"]))
    if len(ours) and len(theirs):
        if (shared := ours.isin(theirs)).mean() >= _FEW_SHARED:
            return ""
        sign = f"of their {counted(ours.nunique(), 'accession')}, it has {ours[shared].nunique():,}"
    elif 2 * recased > len(best):
        sign = f"{recased:,} of their symbols are in another letter case there"
    else:
        return ""
    return (
        f"The sets may be of another organism than the table: {counted(len(best), 'site')} matched "
        f"it, but {sign}. Positions shift between organisms, so the {by_gene:,} that matched by "
        "gene and residue alone may be other sites. Use your organism's sets, or match by windows."
    )


def why_unmatched(listed: SiteKeys, features: SiteKeys) -> str:
    """Say what each side knows of its sites, and the likeliest cause that few match."""
    if features.frame.empty:
        return (
            "They are sites, and the table names none. It needs ids such as P31749_S473 or "
            f"AKT1_S473, columns of proteins and residues, or {A_WINDOW}."
        )
    text = f"The sets name {listed.described()}. The table names {features.described()}."
    if short := listed.short_windows() + features.short_windows():
        return (
            f"{text} {counted(short, 'window is', 'windows are')} too short to tell sites apart: "
            f"they need {_LEAST_WINDOW} residues or more."
        )
    if not set(listed.frame["way"]) & set(features.frame["way"]):
        return (
            f"{text} Add the sets' kind to the table as a column, or use another edition of the "
            f"sets. Only {A_WINDOW}, counts as one."
        )
    ours, theirs = listed.accessions.drop_duplicates(), features.accessions
    if len(ours) and len(theirs):
        text += (
            f" Of the sets' {counted(len(ours), 'protein')}, it has {ours.isin(theirs).sum():,}."
        )
    return f"{text} Check that the sets are of the table's organism."
