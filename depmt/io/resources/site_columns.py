"""Each row's sites, from a table's ids and from the columns that exports and resources have."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from depmt.core.labels import label
from depmt.io.resources.sites import Site, names_in, parse_sites, window_in
from depmt.io.text.numbers import MISSING

_NAMING = re.compile(r"(?i)prot|gene|acc(ession|.id)|symbol|^(substrate|target)$")
_NOT_NAMING = re.compile(r"(?i)descr|fasta|position|site|location|modif|proteotypic|mapped")
_LOCATING = re.compile(r"(?i)site|residue|rsd|position|location")
_LETTER = re.compile(r"(?i)(modified.)?(amino.?acid|aa|residue(.type)?)|.*site.?aa")
_POSITION = re.compile(r"(?i)(site.?)?pos(ition)?s?|site|.*site.?location|residue.offset")
_WINDOWS = re.compile(r"(?i)window|flank|\+/-|mer\b|site.?seq|motif")
_START = re.compile(r"(?i)(protein.|peptide.)?start(.position)?|.*peptide.?position")
_PHOSPHATE = re.compile(r"(?i)phospho|^ph$|unimod:21$|^\+?(79\.9\d*|80|16[67]|18[01]|24[23])\b")
# An amino acid and its mark: pS, S(ph), S[79.9663] or S[Phospho (STY)].
_MARKED = re.compile(r"(p?)([A-Z]|^[_n]?)(?:\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))?")
_SAMPLED = 200

Columns = dict[str, list[str]]


def sites_of(table: pd.DataFrame, only: str | None = None) -> list[list[Site]]:
    """Return the sites of each row of annotations. The first has all that the columns add to it.

    With `only`, a site goes by the names or windows of that column, and no others.
    """
    columns = {str(table.index.name or "id"): _texts(table.index.to_series())}
    columns |= {label(name): _texts(column) for name, column in table.items()}
    own = columns if only is None else {only: columns[only]}
    located = list(_located(columns))
    naming = [texts for name, texts in own.items() if _names_proteins(name, texts, only)]
    windowed = [texts for name, texts in own.items() if _holds_windows(name, texts)]
    found = []
    for row in range(len(table)):
        sites = [
            site if name in own else replace(site, names=(), windows=())
            for name, parsed in located
            for site in parsed[row]
        ]
        sites.sort(key=lambda site: not site.residues)
        first, *others = sites or [Site()]
        names = [name for texts in naming for name in names_in(texts[row].split(";")[0])]
        windows = [window_in(part) for texts in windowed for part in texts[row].split(";")]
        first = replace(
            first,
            names=tuple(dict.fromkeys([*first.names, *names])),
            windows=tuple(dict.fromkeys(filter(None, [*first.windows, *windows]))),
        )
        found.append(
            [one for one in (first, *others) if one.windows or (one.names and one.residues)]
        )
    return found


def mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    """Say whether most of a sample of the texts that are not empty pass a test."""
    filled = [text for text in texts if text]
    sample = filled[:: len(filled) // _SAMPLED + 1]
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def _texts(column: pd.Series) -> list[str]:
    codes, distinct = pd.factorize(column)
    texts = [*("" if (text := label(one)) in MISSING else text for one in distinct), ""]
    return [texts[code] for code in codes]


def _located(columns: Columns) -> Iterator[tuple[str, list[list[Site]]]]:
    """Yield the columns that give positions in proteins, each parsed. The ids come first."""
    ids = next(iter(columns))
    for name, texts in columns.items():
        if _spells_sites(name, texts, name == ids):
            parsed = {text: parse_sites(text) for text in set(texts)}
            yield name, [parsed[text] for text in texts]
    if positions := _first(columns, _POSITION, lambda text: text.split(";")[0].isdecimal()):
        letters = _first(columns, _LETTER, re.compile("[A-Za-z]").fullmatch)
        yield "", list(map(_at, letters or [""] * len(positions), positions))
    elif starts := _first(columns, _START, re.compile(r"\d").match):
        peptides = next((one for one in columns.values() if _has_phosphates(one)), None)
        if peptides is not None:
            yield "", list(map(_in_protein, peptides, starts))


def spells_a_site(text: str) -> bool:
    """Say whether a text has both a protein and a residue."""
    return any(one.names for one in parse_sites(text))


def _spells_sites(name: str, texts: list[str], are_ids: bool) -> bool:
    """A residue with no protein might count from the start of a peptide."""
    if mostly(texts, spells_a_site):
        return True
    if are_ids:  # those for PTM-SEA are windows, with a modification's code
        return mostly(texts, lambda text: any(one.modification for one in parse_sites(text)))
    headed = _LOCATING.search(name) and not re.search("(?i)peptide|modif", name)
    return bool(headed) and mostly(texts, lambda text: any(s.residues for s in parse_sites(text)))


def _at(letter: str, positions: str) -> list[Site]:
    leading = positions.split(";")[0]
    return [Site((), ((letter.upper(), int(leading)),))] if leading.isdecimal() else []


def _first(
    columns: Columns, heading: re.Pattern[str], test: Callable[[str], object]
) -> list[str] | None:
    fitting = (texts for name, texts in columns.items() if heading.fullmatch(name))
    return next((texts for texts in fitting if mostly(texts, test)), None)


def _names_proteins(name: str, texts: list[str], only: str | None) -> bool:
    headed = name == only or (_NAMING.search(name) and not _NOT_NAMING.search(name))
    return bool(headed) and mostly(texts, _is_a_name) and not _holds_windows(name, texts)


def _is_a_name(text: str) -> bool:
    first = text.split(";")[0].strip()
    return " " not in first and bool(names_in(first)) and not spells_a_site(first)


def _holds_windows(name: str, texts: list[str]) -> bool:
    """Peptides are not windows: they differ in length."""
    firsts = [text.split(";")[0] for text in texts[:: len(texts) // _SAMPLED + 1] if text]
    lengths = pd.Series([len(text) for text in firsts], dtype=int).value_counts(normalize=True)
    regular = len(lengths) > 0 and lengths.iloc[0] > 0.9
    return bool(regular or _WINDOWS.search(name)) and mostly(firsts, window_in)


def _has_phosphates(texts: list[str]) -> bool:
    sample = texts[:: len(texts) // (10 * _SAMPLED) + 1]
    peptides = [text for text in sample if re.match(r"_?n?(\[.*?\]|\(.*?\))?p?[A-Z]", text)]
    return mostly(sample, re.compile("[A-Z]{4}").search) and any(map(_phosphates, peptides))


def _phosphates(peptide: str) -> list[tuple[str, int]]:
    """Return the phosphorylated residues of a modified sequence, counted from 0."""
    marked = [one for one in _MARKED.findall(peptide) if one[1].isupper()]
    return [
        (letter, at)
        for at, (before, letter, square, round_) in enumerate(marked)
        if letter in "STY" and (before or _PHOSPHATE.search(square or round_))
    ]


def _in_protein(peptide: str, start: str) -> list[Site]:
    if not (first := re.match(r"\d+", start)):
        return []
    residues = tuple((letter, int(first[0]) + at) for letter, at in _phosphates(peptide))
    return [Site((), residues)] if residues else []
