"""A modified site, and its usual spellings: a protein and a residue, or the flanking window."""

import re
from dataclasses import dataclass, replace

ACCESSION = re.compile(r"([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})(-\d+)?")
_DATABASE_ID = re.compile(r"([NXY]P_\d+|ENS[A-Z]*P\d+)(\.\d+)?")
_FASTA = re.compile(r"\b(?:sp|tr)\|([^|]+)\|[^\W_]+_[^\W_]+")
_NAME = re.compile(
    r"[NXY]P_[\d.]+|[^\W_]+_(?:(?:HUMAN|MOUSE|RAT|YEAST)(?![^\W_])|[A-Z]{5}$)|[^\s_:;|,()\[\]/+&]+"
)
_THREE_LETTERS = {"Ser": "S", "Thr": "T", "Tyr": "Y", "Lys": "K"}
_RESIDUE = re.compile(r"p?(Ser|Thr|Tyr|Lys|[STYKRCMNHDEsty])(\d{1,5})[stykmp]?")
# After a bracket, as in AS(UniMod:21)K2, the number is a precursor's charge.
_RESIDUES = re.compile(rf"(?<![^\W_])(?<![)\]])(?:{_RESIDUE.pattern})+(?![^\W_])")
_LISTED = re.compile(rf"{_RESIDUES.pattern}(,|\])")
_POSITIONS = re.compile(rf"(?P<protein>{ACCESSION.pattern})[_:](?P<positions>\d+(\|\d+)*)")
# PhosphoSitePlus's codes, as in T308-p and K120-ac.
_MODIFICATION = re.compile(r"-(p|ac|ub|sm|me|m[123]|g[al]|pa|ne|ca|sc)$")
# Proteome Discoverer's "2xPhospho [S3; T7]" counts from the start of whatever stands before it.
_COUNTED, _OF_A_PEPTIDE = re.compile(r"\b\d+x[A-Za-z]+|\([\d.]+\)"), re.compile(r"[A-Z]+_\d+x")
_WINDOW = re.compile(r"[AC-IK-NP-Ystykrcnh_*-]{7,}|[ac-ik-np-y_*-]{7,}")
PHOSPHO = frozenset("STY")


@dataclass(frozen=True)
class Site:
    """One protein's names, its modified residues, and the windows around them. Any may be empty.

    A residue is a letter, or "" if that is unknown, and a position. A window is in capitals, with
    the site in its middle and _ beyond the protein's ends.
    """

    names: tuple[str, ...] = ()
    residues: tuple[tuple[str, int], ...] = ()
    windows: tuple[str, ...] = ()
    modification: str = ""

    def __str__(self) -> str:
        residues = [f"{letter}{position}" for letter, position in self.residues]
        return "_".join([*self.names[:1], *residues]) if residues else ";".join(self.windows)


def parse_sites(text: str) -> list[Site]:
    """Return the sites in a text such as P31749;S473-p, AKT1_pS473 or [P1:S5,T7];[P2:S9]."""
    suffix = _MODIFICATION.search(text)
    modification, text = (suffix[1], text[: suffix.start()]) if suffix else ("", text)
    if all(_WINDOW.fullmatch(part) for part in text.split(";")):
        windows = tuple(filter(None, map(window_in, text.split(";"))))
        return [Site((), (), windows, modification)] if windows else []
    if bare := _POSITIONS.fullmatch(text):
        positions = tuple(("", int(one)) for one in bare["positions"].split("|"))
        return [Site(names_in(bare["protein"]), positions, (), modification)]
    if _OF_A_PEPTIDE.match(text):
        return []
    text, start, sites = _FASTA.sub(r"\1", _COUNTED.sub("", text)), 0, list[Site]()
    runs = [(run, _residues(run[0])) for run in _RESIDUES.finditer(text)]
    # Beside a phosphosite, C3 or H2-K1 is a gene, and M1 a multiplicity.
    phospho = [(run, kept) for run, all_ in runs if (kept := only_phospho(all_))]
    for run, residues in phospho or runs:
        names, start = names_in(_LISTED.sub("", text[start : run.start()])), run.end()
        if names or not sites:
            sites.append(Site(names, residues, (), modification))
        else:
            sites[-1] = replace(sites[-1], residues=sites[-1].residues + residues)
    window = window_in(text[start:].strip(";|:~"))
    if sites and window and window[len(window) // 2] == sites[-1].residues[0][0]:
        sites[-1] = replace(sites[-1], windows=(window,))
    return sites


def only_phospho(residues: tuple[tuple[str, int], ...]) -> tuple[tuple[str, int], ...]:
    """Return the residues that can carry a phosphate."""
    return tuple(one for one in residues if one[0] in PHOSPHO)


def _residues(run: str) -> tuple[tuple[str, int], ...]:
    return tuple(
        (_THREE_LETTERS.get(letter, letter.upper()), int(position))
        for letter, position in _RESIDUE.findall(run)
    )


def names_in(text: str) -> tuple[str, ...]:
    """Return the accessions and gene symbols in a text. Later isoforms keep their own numbers."""
    names = []
    for name in _NAME.findall(_FASTA.sub(r"\1", text)):
        name = name.strip("-.")
        if found := _DATABASE_ID.fullmatch(name):
            name = found[1]
        elif ACCESSION.fullmatch(name.upper()):
            name = name.upper().removesuffix("-1")
        if re.search(r"[^\W\d]", name):
            names.append(name)
    return tuple(dict.fromkeys(names))


def is_accession(name: str) -> bool:
    """Say whether a name is UniProt's, RefSeq's or Ensembl's, and so of one organism."""
    return bool(ACCESSION.fullmatch(name) or _DATABASE_ID.fullmatch(name))


def window_in(text: str) -> str:
    """Return a flanking window with its site in the middle, or "" if the text is none.

    One that is cut short at a protein's end shows its site by a small letter.
    """
    if not _WINDOW.fullmatch(text := text.strip()):
        return ""
    small = [at for at, letter in enumerate(text) if letter.islower()]
    middle = len(text) // 2
    if len(small) == 1 and not (len(text) % 2 and text[middle].upper() in PHOSPHO and middle >= 7):
        before, after = small[0], len(text) - 1 - small[0]
        text = "_" * (after - before) + text + "_" * (before - after)
    window = re.sub("[X*-]", "_", text.upper())
    return window if len(text) % 2 and window[len(text) // 2] in "STYKRCNH" else ""
