"""Finds the features that the ids in sets stand for: as they are written, or as sites."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy  # loads sparse on first use

from depmt.core.errors import Caution, InputError, counted, listing, unknown
from depmt.core.labels import label, labels, resolved
from depmt.core.types import Flags, Indices
from depmt.inference.sets.scores import Members
from depmt.io.resources.site_columns import mostly, sites_of
from depmt.io.resources.sites import Site, parse_sites
from depmt.io.text.numbers import MISSING
from depmt.workflows.given import site_matching
from depmt.workflows.given.site_matching import SiteKeys

_OWN_IDS = "the table's ids"
# What separates several ids, or several sets, in one cell.
_SEPARATOR = re.compile(";|///")
# Positions and counts would match Entrez ids by chance, so a column of numbers needs such a name.
_NUMBERS_GENES = re.compile("entrez|gene|ncbi", re.IGNORECASE)
# A match is suspect if it covers less than this share both of the sets' ids and of the features.
# Sites hardly match by chance, and a study sees few of those in a resource.
_FEW, _FEW_SITES = 0.05, 0.005
# Spaces that do not break, and marks of no width, come with text that was copied from a page.
_UNSEEN = dict.fromkeys(map(ord, "\xa0\u2007\u202f"), " ") | dict.fromkeys([0x200B, 0x2060, 0xFEFF])


def coded(values: Iterable[object]) -> tuple[Indices, pd.Index]:
    """Return a number for each value, -1 if it is missing, and the distinct values as text."""
    try:
        codes, distinct = pd.factorize(np.fromiter(values, dtype=object))
    except TypeError:
        raise InputError("An id or a set's name must be text or a number.") from None
    plain = [
        unicodedata.normalize("NFC", label(one)).translate(_UNSEEN).strip() for one in distinct
    ]
    texts = pd.Series(plain, dtype=object)
    again, names = pd.factorize(texts.mask(texts == ""))
    return np.append(again, -1)[codes], pd.Index(names, dtype=object)


def incidence(
    rows: Indices, columns: Indices, shape: tuple[int, int], flags: Flags | bool = True
) -> Members:
    """Return a matrix with 1 at the flagged pairs. A negative code marks no place."""
    kept = (rows >= 0) & (columns >= 0) & flags
    return scipy.sparse.csr_array((np.ones(kept.sum()), (rows[kept], columns[kept])), shape).sign()


def names_in_cells(cells: Iterable[object], whole: bool) -> tuple[pd.Index, Members]:
    """Return the names in the features' cells, and names x features. A `whole` cell counts too."""
    codes, texts = coded(cells)
    parts = [[*[text] * whole, *map(str.strip, _SEPARATOR.split(text))] for text in texts]
    of_text = np.repeat(np.arange(len(texts)), [len(part) for part in parts])
    named, names = coded(None if one in MISSING else one for part in parts for one in part)
    by_text = incidence(named, of_text, (len(names), len(texts)))
    return names, by_text @ incidence(codes, np.arange(len(codes)), (len(texts), len(codes)))


@dataclass(frozen=True)
class Match:
    """The `features` that each id matches, as ids x features.

    `by` names the column in which most were found as they are written. `pairs` are those that were
    found as sites, and `listed` the ids' keys as sites, if they are sites.
    """

    ids: pd.Index
    features: Members
    by: str
    pairs: pd.DataFrame
    listed: SiteKeys | None

    @property
    def found(self) -> Flags:
        """Flags the ids that match a feature."""
        return np.asarray(np.diff(self.features.indptr) > 0)

    @property
    def sureness(self) -> tuple[int, ...]:
        """Orders matches: by the ids that an accession found, a symbol in its own case, or any."""
        best = self.pairs.drop_duplicates("item")
        by_gene = (best["way"] == site_matching.BY_GENE) & best["same_case"]
        by_accession = best["way"] == site_matching.BY_ACCESSION
        return int(by_accession.sum()), int(self.found.sum() + by_gene.sum())

    def counts(self) -> str:
        """Say how many ids matched, and how."""
        n_found, ways = int(self.found.sum()), self.pairs.drop_duplicates("item")["way"]
        if ways.empty:
            return f"{n_found:,} matched {self.by}"
        parts = [f"{count:,} by {way}" for way, count in ways.value_counts().items()]
        parts += [f"{n_found - len(ways):,} as written in {self.by}"] * (n_found > len(ways))
        return f"{n_found:,} matched sites of the table: {', '.join(parts)}"

    def unusable(self) -> tuple[str, ...]:
        """Count the ids that stand among sites, and cannot be read as one."""
        if self.listed is None:
            return ()
        ids = self.ids[~self.found & ~np.isin(np.arange(len(self.ids)), self.listed.usable)]
        text = (
            f"{counted(len(ids), 'id')} could not be read as a site: {listing(ids, 2)}. A site is "
            f"a protein with a residue, or {site_matching.A_WINDOW}."
        )
        return (text,) * bool(len(ids))


class Features:
    """All that the features can be found by; or with `match_by`, one column."""

    def __init__(self, annotations: pd.DataFrame, match_by: object) -> None:
        self.annotations, self.only = annotations, None
        columns = {label(name): column for name, column in annotations.items()}
        self.keys = {_OWN_IDS: names_in_cells(annotations.index, whole=True)}
        if match_by is None:
            for name, column in columns.items():
                if _NUMBERS_GENES.search(name) or not _holds_numbers(column):
                    self.keys[f"column {name!r}"] = names_in_cells(column, whole=True)
            return
        self.only, own = resolved(label(match_by), columns), str(annotations.index.name or "id")
        if self.only in columns:
            self.keys = {f"column {self.only!r}": names_in_cells(columns[self.only], whole=True)}
        elif self.only != own:
            raise unknown("column for match_by", match_by, [own, *columns])

    @cached_property
    def sites(self) -> list[list[Site]]:
        """Each feature's sites."""
        return sites_of(self.annotations, self.only)

    @cached_property
    def site_keys(self) -> SiteKeys:
        """The keys of those."""
        return SiteKeys.of(self.sites)

    def match(self, ids: pd.Index, described: Mapping[str, list[Site]] | None = None) -> Match:
        """Match the ids to the key that holds most of them, and the others as sites."""
        by = max(self.keys, key=lambda name: ids.isin(self.keys[name][0]).sum())
        known, rows = self.keys[by]
        at = known.get_indexer(ids)
        features = incidence(np.arange(len(ids)), at, (len(ids), len(known))) @ rows
        pairs, listed = pd.DataFrame(columns=["item", "feature", "way", "same_case"]), None
        if described or mostly(list(ids), _is_a_site):
            sites = [(described or {}).get(one) or parse_sites(one) for one in ids]
            listed = SiteKeys.of(sites)
            pairs = site_matching.site_pairs(listed, self.site_keys)
            if described:  # such an id was not written by anybody
                features = features * 0
            else:
                pairs = pairs[at[pairs["item"]] < 0]
            items, found = pairs["item"].to_numpy(), pairs["feature"].to_numpy()
            features = features + incidence(items, found, features.shape)
        return Match(ids, features, by, pairs, listed)

    def count(self, cells: np.ndarray) -> float:
        """Say how well a column serves as the ids. Sites come first: kinases are genes too."""
        match = self.match(coded(cells)[1])
        are_sites = match.listed is not None and not self.site_keys.frame.empty
        return float(match.found.sum() * (1 + are_sites * len(cells)) + are_sites / 2)

    def doubts(self, match: Match, source: str, covered: int) -> tuple[str, ...]:
        """Refuse a match of nothing, and warn of one that looks like chance."""
        ids, found, known = match.ids, match.found, self.keys[match.by][0]
        if not (n_found := int(found.sum())):
            raise InputError(f"The sets match no feature. {self._mismatch(match, source, 'None')}")
        if match.listed and (
            text := site_matching.of_another_organism(match.listed, self.site_keys, match.pairs)
        ):
            return (Caution(text),)
        share = _FEW_SITES if len(match.pairs) else _FEW
        scarce = n_found < share * len(ids) and covered < share * len(self.annotations)
        by_chance = len(match.pairs) == 0 and n_found < len(ids) and _are_positions(known)
        if scarce or by_chance or _in_another_case(ids[~found], known) > n_found:
            few = self._mismatch(match, source, f"Only {n_found:,}")
            return (Caution(f"The sets may use another kind of id than the table. {few}"),)
        return ()

    def _mismatch(self, match: Match, source: str, count: str) -> str:
        ids = match.ids[~match.found]
        text = f"{count} of the {counted(len(match.ids), 'id')} in {source} matched."
        if match.listed is not None:
            return f"{text} {site_matching.why_unmatched(match.listed, self.site_keys)}"
        keys = [f"{by} like {listing(known[:3])}" for by, (known, _) in [*self.keys.items()][:4]]
        text += f" They look like {listing(ids[:3])}; {'; '.join(keys)}."
        if alike := max(_in_another_case(ids, known) for known, _ in self.keys.values()):
            return f"{text} {alike:,} differ only in letter case, as the symbols of two species do."
        if mostly(list(ids), re.compile(r"\d+-[a-z]+").fullmatch):
            return f"{text} Of PTMsigDB, use the edition named flanking or uniprot, not sitegrpid."
        if mostly(list(ids), re.compile(r"([A-Za-z_]{2}){5,}(-[a-z]+)?").fullmatch):
            return f"{text} A site needs {site_matching.A_WINDOW}."
        return (
            f"{text} Use the same kind of id in both, or add the sets' kind to the table as a "
            "column."
        )

    def site_numbers(self) -> Indices:
        """Number the features so that those of one site, such as its multiplicities, are alike."""
        names = [str(sites[0]) if sites else at for at, sites in enumerate(self.sites)]
        return np.asarray(pd.factorize(np.array(names, dtype=object))[0])


def _is_a_site(text: str) -> bool:
    """A long symbol could pass for a short window."""
    return any(
        one.names or (one.windows and (one.modification or len(text) > 8))
        for one in parse_sites(text)
    )


def _holds_numbers(column: "pd.Series[str]") -> bool:
    texts = [text for text in labels(column.dropna().iloc[:200]) if text not in MISSING]
    return bool(texts) and all(re.fullmatch(r"[-+\d.e; ]+|True|False", text) for text in texts)


def _are_positions(names: pd.Index) -> bool:
    """Row numbers would match any kind of numbered id."""
    return any(list(names) == [str(at + first) for at in range(len(names))] for first in (0, 1))


def _in_another_case(ids: pd.Index, known: pd.Index) -> int:
    return int(ids[~ids.isin(known)].str.casefold().isin([one.casefold() for one in known]).sum())
