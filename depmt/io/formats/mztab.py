"""mzTab 1.0 and mzTab-M: a section of metadata, and tables of proteins, peptides or molecules."""

import csv
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Flags
from depmt.io.formats.choices import Choices
from depmt.io.formats.marks import TRUE, any_of, stated
from depmt.io.formats.runs import of_files
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, parse_grid
from depmt.io.text.numbers import holds_numbers

# In order of preference: the prefix of each table's header, and of its rows.
_SECTIONS = {"PRH": "PRT", "PEH": "PEP", "SMH": "SML", "SFH": "SMF"}
_VERSION = re.compile(r'\s*"?MTD["\s]*?([\t,;|])[" ]*mzTab-version', re.IGNORECASE)
_ABUNDANCE = re.compile(r"(\w*abundance_(assay|study_variable))\[(\d+)\]", re.IGNORECASE)
_OF_EACH_SAMPLE = re.compile(r".*(assay|study_variable|ms_run)\[\d+\].*", re.IGNORECASE)
_NULL = ["", "null", "NULL"]
_IDS = ["accession", "identifier", "sml_id", "smf_id"]


def read(text: Text, lines: list[str], choices: Choices) -> Source | None:
    """Return one of the file's tables, with the samples as its metadata name and describe them."""
    if not (start := next(filter(None, map(_VERSION.match, lines[:200])), None)):
        return None
    delimiter, lines = start[1], text.content.decode().split("\n")
    kinds = [line.lstrip(' "')[:3].upper() for line in lines]
    _check_prefixes(text.name, lines, kinds, delimiter)

    def records(kind: str) -> list[list[str]]:
        some = (line for line, own in zip(lines, kinds, strict=True) if own == kind)
        rows = csv.reader(some, delimiter=delimiter, skipinitialspace=True)
        return [[field.strip() for field in row] for row in rows]

    offered: dict[str, tuple[str, dict[str, str]]] = {}
    for section in (one for one, rows in _SECTIONS.items() if rows in kinds):
        headings = (heading for header in records(section)[:1] for heading in header)
        for found in filter(None, map(_ABUNDANCE.fullmatch, headings)):
            name = "feature_" * (section == "SFH") + found[1].lower()
            offered.setdefault(name, (section, {}))[1][found[0]] = f"{found[2].lower()}[{found[3]}]"
    if not offered:
        raise InputError(
            f"{text.name} is an mzTab file with no abundances of proteins, peptides or small "
            "molecules. Export it with quantification."
        )

    def table(section: str) -> Grid:  # other lines are left empty, so that each keeps its number
        own = (section, _SECTIONS[section])
        kept = (line if kind in own else "" for line, kind in zip(lines, kinds, strict=True))
        grid = parse_grid(replace(text, content="\n".join(kept).encode()))
        return replace(grid, frame=grid.frame.iloc[:, 1:])

    order = sorted(offered, key=lambda name: not name.endswith("assay"))
    if choices.quantity is None:  # a table may have the columns, and leave them empty
        filled = (name for name in order if _has_values(table(offered[name][0]), offered[name][1]))
        order = list(dict.fromkeys([next(filled, order[0]), *order]))
    quantity, note = choices.quantity_among(order, f"{text.name} as mzTab")
    section, samples = offered[quantity]
    metadata = {row[1].lower(): row[2] for row in records("MTD") if len(row) > 2}
    return _source(table(section), section, samples, metadata, choices, note)


def _check_prefixes(name: str, lines: list[str], kinds: list[str], delimiter: str) -> None:
    """Refuse a line of several fields that belongs to no section, as it may be a row of one."""
    known = {"MTD", "COM", "PSH", "PSM", "SEH", "SME", *_SECTIONS, *_SECTIONS.values()}
    for number, (line, kind) in enumerate(zip(lines, kinds, strict=True), 1):
        if kind not in known and line.strip(f" {delimiter}").count(delimiter) > 2:
            raise InputError(
                f"{name}, line {number}: {line.split(delimiter)[0][:30]!r} is none of mzTab's "
                "prefixes, such as MTD and PRT. Mend the line, or start it with COM."
            )


def _has_values(grid: Grid, samples: dict[str, str]) -> bool:
    return any(holds_numbers(grid.text(heading), or_nothing=False) for heading in samples)


def _source(
    grid: Grid,
    section: str,
    samples: dict[str, str],
    metadata: dict[str, str],
    choices: Choices,
    note: str,
) -> Source:
    headings = {heading.lower(): heading for heading in grid.header}
    if section == "PEH" and "sequence" in headings:
        ids = grid.text(headings["sequence"])
        if "modifications" in headings:
            changes = grid.text(headings["modifications"])
            ids += ("_" + changes).mask(changes.isin([*_NULL, "0"]), "")
        if "charge" in headings:
            ids += choices.endings(grid, headings["charge"])
        ids = ids.rename("peptide")
    else:
        ids = grid.text(next((headings[one] for one in _IDS if one in headings), grid.header[0]))
    set_aside, counts = choices.set_aside(_marked(grid, headings, ids, list(samples)))
    source = replace(
        choices.source(grid, ids),
        hidden=[str(ids.name), *filter(_OF_EACH_SAMPLE.fullmatch, grid.header)],
        set_aside=set_aside,
        zero_is_missing=True,
    )
    files = {
        heading: unquote(metadata.get(f"{metadata.get(f'{own}-ms_run_ref')}-location", ""))
        for heading, own in samples.items()
    }
    titles = {
        heading: metadata.get(own) or metadata.get(f"{own}-description", "")
        for heading, own in samples.items()
    }
    usable = [
        names for names in (titles, files) if len(set(names.values()) - set(_NULL)) == len(samples)
    ]
    source = of_files(source, (*usable, samples)[0], "linear", f"{note} {counts}")
    aliases = {own: heading for heading, own in samples.items()} | source.origin.aliases
    for names in usable[1:]:
        aliases = of_files(source, names, "", "").origin.aliases | aliases
    sheet = _sheet(metadata, list(samples.values())).set_axis(list(source.samples.values()))
    origin = replace(source.origin, aliases=aliases)
    return replace(source, origin=origin, sheet=sheet if sheet.shape[1] else None)


def _marked(
    grid: Grid, headings: dict[str, str], ids: "pd.Series[str]", samples: list[str]
) -> dict[str, Flags]:
    """Flag decoys and contaminants; and rows that repeat another for a further protein."""
    proteins = grid.text(headings["accession"]) if "accession" in headings else ids

    def saying(heading: str, words: str) -> Flags:
        names = [headings[one] for one in headings if re.fullmatch(heading, one)]
        return any_of([one for name in names for one in stated(grid, name, words, "")], len(ids))

    def starting(prefixes: str) -> Flags:
        return np.asarray(proteins.str.match(f"(?i)({prefixes})_"), dtype=bool)

    rows = pd.concat([ids, *map(grid.text, samples)], axis=1)
    details = saying("opt_global_result_type", "protein_details")
    repeated = np.zeros(len(ids), dtype=bool)
    repeated[~details] = rows[~details].duplicated().to_numpy() & (ids.name == "peptide")
    return {
        "decoy": saying("opt_global_.*decoy.*", TRUE) | starting("decoy|rev"),
        "contaminant": saying("opt_global_.*contaminant.*", TRUE) | starting("con|contam(inant)?"),
        "not a master protein": details | repeated,
    }


def _sheet(metadata: dict[str, str], assays: list[str]) -> pd.DataFrame:
    """Return each assay's study variable and sample, where the metadata give them."""
    groups: dict[str, list[str]] = {}
    for key, value in metadata.items():
        if key.endswith("-assay_refs"):
            own = key.removesuffix("-assay_refs")
            name = metadata.get(own) or metadata.get(f"{own}-description") or own
            for assay in re.findall(r"assay\[\d+\]", value.lower()):
                groups.setdefault(assay, []).append(name)
    origins = [metadata.get(f"{assay}-sample_ref", "") for assay in assays]
    columns = {
        "study_variable": ["; ".join(groups.get(assay, ())) for assay in assays],
        "sample_ref": [
            metadata.get(one) or metadata.get(f"{one}-description", one) for one in origins
        ],
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return pd.DataFrame(filled, range(len(assays)))
