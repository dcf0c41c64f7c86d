"""Olink's wide export: rows that describe the assays, a row for each sample, and a footer."""

import re

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.io.formats import olink
from depmt.io.formats.choices import Choices
from depmt.io.layouts.turned import told_apart
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid
from depmt.io.text.rows import records

_IDS = re.compile(r'(?i)\s*"?Olink[ _.]?ID["\s]*?([\t,;|])[\W_]*OID\d')
_FOOTER = re.compile(
    r"(?i)(plate|max)?\W*LOD|missing\W*(data\W*)?freq\w*\W*|normali[sz]ation|assay\W*warning|[LU]LOQ"
    r"|lowest\W*quantifiable\W*level"
)
# What the long export calls the rows and columns of this one.
_LONG_NAMES = {
    **{"olinkid": "OlinkID", "assay": "Assay", "uniprotid": "UniProt", "panel": "Panel"},
    **{"unit": "Unit", "missingdatafreq": "MissingFreq", "assaywarning": "Assay_Warning"},
    **{"plateid": "PlateID", "qcwarning": "QC_Warning"},
}
_NO_VALUE = r"(?i)no data|[<>] ?[LU]LOQ"


def read(text: Text, lines: list[str], choices: Choices) -> Source | None:
    """Return the export as assays x samples, by way of the long table that holds the same."""
    if not (start := next(filter(None, map(_IDS.match, lines[:20])), None)):
        return None
    rows = {line: [cell.strip() for cell in row] for line, _, row in records(text, start[1], ())}
    above = {_long_name(row[0]): line for line, row in rows.items() if line <= 20}
    if above.get("Assay", 21) > above["OlinkID"]:
        return None
    last = max(above[name] for name in ("OlinkID", "Unit") if name in above)
    ids, names = rows[above["OlinkID"]], rows[above["Assay"]]
    assays = [at for at, one in enumerate(ids) if at and re.match(r"(?i)OID\d", one)]
    body = [line for line in rows if line > last and not _FOOTER.fullmatch(rows[line][0])]
    if not body:
        raise InputError(f"{text.name} is Olink's wide export, but has no sample.")
    for line in body:
        if len(rows[line]) <= assays[-1] or not rows[line][0]:
            raise InputError(
                f"{text.name}, line {line}: a sample needs a name, and a field for each assay. If "
                "this is the last line, the file may be truncated."
            )
    width = max(map(len, rows.values()))
    cells = {line: np.array(row + [""] * (width - len(row)), object) for line, row in rows.items()}
    values, title = np.stack([cells[line] for line in body]), " ".join(lines[: above["Assay"] - 1])
    if re.search(r"\bCt data", title):
        raise InputError(f"{text.name} holds Olink's raw Ct values. Export NPX instead.")

    samples = pd.Series(values[:, 0])
    if plates := [at for at, name in enumerate(names) if _long_name(name) == "PlateID"]:
        samples = samples.mask(
            samples.duplicated(False), samples + " (" + values[:, plates[0]] + ")"
        )
    long = {"SampleID": np.repeat(np.array(told_apart(list(samples)), object), len(assays))}
    for line in (line for line in rows if line not in body):
        name = _long_name(rows[line][0])
        if line > last or name in _LONG_NAMES.values():
            own = np.tile(cells[line][assays], len(body))
            # A row that is given for each plate keeps what each plate says.
            long[name] = own if name not in long else long[name] + "; " + own
    panels = cells[above["Panel"]] if "Panel" in above else np.full(width, "", object)
    others = [at for at in range(1, len(names)) if at not in assays and names[at]]
    for name in dict.fromkeys(names[at] for at in others):
        places = {panels[at]: at for at in others if names[at] == name}
        of_assays = [places.get(panels[at], min(places.values())) for at in assays]
        long.setdefault(_long_name(name), values[:, of_assays].ravel())
    amounts = pd.Series(values[:, assays].ravel(), dtype=object)
    absent, notes = amounts.str.fullmatch(_NO_VALUE).to_numpy(dtype=bool), text.notes
    if absent.any():
        cells_like = f"{counted(int(absent.sum()), 'cell')} such as {amounts[absent].iloc[0]!r}"
        notes += (f"Took {cells_like} as missing.",)
    quantified = "Unit" in above or "quantified" in title.lower()
    long["Quantified_value" if quantified else "NPX"] = amounts.mask(absent, "").to_numpy()
    grid = Grid(text.name, pd.DataFrame(long), notes, start[1])
    return olink.read(grid, choices, "Olink's wide export")


def _long_name(label: str) -> str:
    return _LONG_NAMES.get(re.sub(r"[\W_]", "", label).lower(), label)
