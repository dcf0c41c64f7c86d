"""Exports with a fixed run of descriptive columns: FragPipe, DIA-NN and featureCounts."""

import re
from dataclasses import replace
from itertools import takewhile

from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.grid import Grid
from depmt.io.source import Source

_FRAGPIPE_QUANTITIES = ["MaxLFQ Intensity", "Intensity"]
_FRAGPIPE_OTHERS = ("Intensity", " Localization Probability", " Spectral Count", " Match Type")
_DIANN_COLUMNS = re.compile(
    r"(First\.)?Protein(\..*)?|Genes?(\.Names)?|N\..*Sequences|Proteotypic|Precursor\..*"
    r"|(Stripped\.|Modified\.)?Sequence|Residue|Site"
)
_FEATURE_COUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]


def fragpipe(grid: Grid, choices: Choices) -> Source | None:
    """Return a combined_* table, or one of TMT-Integrator's, if FragPipe wrote it."""
    header = grid.header
    if header[0] == "Index" and "ReferenceIntensity" in header[:-1] and choices.quantity is None:
        samples = header[header.index("ReferenceIntensity") + 1 :]
        note = f"Read {grid.name} as a FragPipe table of isobaric labels."
        return replace(
            Source.of_grid(grid),
            samples=dict(zip(samples, samples, strict=True)),
            notes=(*grid.notes, note),
        )
    quantities: dict[str, dict[str, str]] = {}
    for name in header:
        quantity = next((end for end in _FRAGPIPE_QUANTITIES if name.endswith(f" {end}")), None)
        if quantity and not re.search(r" (Unique|Total|Razor) (MaxLFQ )?Intensity$", name):
            quantities.setdefault(quantity, {})[name] = name.removesuffix(f" {quantity}")
    if not quantities or not {"Protein", "Protein ID"} <= set(header):
        return None
    order = [name for name in _FRAGPIPE_QUANTITIES if name in quantities]
    quantity, note = choices.quantity_among(order, f"{grid.name} as a FragPipe table")

    best = "Best Localization Probability"
    frame = grid.read(only=["Protein", best])
    flags = {
        "decoy": frame["Protein"].str.startswith("rev_").to_numpy(dtype=bool),
        "contaminant": frame["Protein"].str.startswith("contam_").to_numpy(dtype=bool),
    }
    if best in frame:
        flags["poorly localised"] = choices.poorly_localised(grid.name, frame[best])
    set_aside, counts = choices.set_aside(flags)
    return replace(
        Source.of_grid(grid),
        samples=quantities[quantity],
        hidden=[name for name in header if name.endswith(_FRAGPIPE_OTHERS) and name != best],
        set_aside=set_aside,
        zero_is_missing=True,
        origin=Origin("linear"),
        notes=(*grid.notes, f"{note} {counts}"),
    )


def is_diann(lines: list[str]) -> bool:
    """Say whether the text is a DIA-NN matrix, whose rows may lack their last, empty, fields."""
    return bool(re.match(r'"?Protein\.Group"?[\t,;]"?Protein\.(Ids|Names)\b', lines[0]))


def diann(grid: Grid) -> Source | None:
    """Return the matrix, if DIA-NN wrote it."""
    header = grid.header
    if not is_diann(["\t".join(header)]):
        return None
    runs = [name for name in header if not _DIANN_COLUMNS.fullmatch(name)]
    ids = grid.read(only=["Precursor.Id"])["Precursor.Id"] if "Precursor.Id" in header else None
    source = _of_files(Source.of_grid(grid, ids), runs, "linear", "a DIA-NN matrix")
    return replace(source, zero_is_missing=True)


def feature_counts(grid: Grid) -> Source | None:
    """Return the counts, if featureCounts wrote them."""
    if grid.header[:6] != _FEATURE_COUNTS:
        return None
    columns = grid.header[6:]
    files = [name for name in columns if re.search(r"\.(bam|sam|cram)$", name)] or columns
    return _of_files(Source.of_grid(grid), files, "counts", "featureCounts' output")


def _of_files(source: Source, paths: list[str], scale: str, what: str) -> Source:
    """Name samples by their files, less the folder and the ending that all of them share."""
    files = [re.split(r"[/\\]", path)[-1] for path in paths]
    letters = zip(*(reversed(file) for file in files), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, letters))[::-1]
    ending = re.search(r"(?:[._]Aligned|\.[A-Za-z]).*", shared)
    names = [file.removesuffix(ending[0] if ending else "") for file in files]
    if len(set(names)) < len(names):
        names = paths
    stems = [file.rsplit(".", 1)[0] for file in files]
    aliases = {
        alias: path
        for forms in (files, stems)
        for alias, path in zip(forms, paths, strict=True)
        if forms.count(alias) == 1
    }
    return replace(
        source,
        samples=dict(zip(paths, names, strict=True)),
        origin=Origin(scale, aliases),
        notes=(*source.notes, f"Read {source.name} as {what}."),
    )
