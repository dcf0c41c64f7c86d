"""Files of contrasts: depmt's own table, and nf-core/differentialabundance's table or YAML."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from depmt.core.errors import InputError, listing, unknown
from depmt.io.text.cells import plain
from depmt.io.text.encoding import Text, read_text
from depmt.io.text.grid import parse_grid

_OURS = ("name", "group", "tested", "reference", "expression", "design", "coef", "covariates")
_OF_NF_CORE = {
    "id": "name",
    "variable": "group",
    "target": "tested",
    "blocking": "blocking",
    "blocking_factors": "blocking",
    "formula": "design",
    "make_contrasts_str": "r_coef",
    "exclude_samples_col": "excluding",
    "exclude_samples_values": "excluded",
}
_KEYS = {name: name for name in _OURS} | _OF_NF_CORE
_LISTS = ("covariates", "blocking", "excluded")
_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|xlsx|ya?ml)(\.gz|#.*)?$")


@dataclass(frozen=True)
class Row:
    """One contrast. `r_coef` is an expression of coefficients as R names them."""

    name: str | None = None
    group: str | None = None
    tested: str | None = None
    reference: str | None = None
    expression: str | None = None
    design: str | None = None
    coef: str | None = None
    r_coef: str | None = None
    covariates: tuple[str, ...] = ()
    blocking: tuple[str, ...] = ()
    excluding: str | None = None
    excluded: tuple[str, ...] = ()


def names_a_file(contrasts: object) -> bool:
    """Tell a file of contrasts from an expression of groups."""
    if isinstance(contrasts, str):
        return bool(_ENDING.search(contrasts)) or contrasts == "-" or os.access(contrasts, os.F_OK)
    return isinstance(contrasts, os.PathLike)


def read_contrasts(path: Path, encoding: str | None = None) -> list[Row]:
    """Read and check each contrast. Whether its levels exist is for the sheet to show."""
    text = read_text(path, encoding)
    is_yaml = re.search(rb"(?m)^contrasts *:", text.content) or path.suffix in (".yaml", ".yml")
    rows = []
    for number, entry in enumerate(_of_yaml(text) if is_yaml else _of_table(text), 1):
        try:
            rows.append(_checked(_row(entry)))
        except InputError as error:
            raise InputError(f"In contrast {number} of {path}: {error}") from None
    return rows


def _of_table(text: Text) -> list[dict[Any, Any]]:
    cells = plain(parse_grid(text).frame)
    if len(repeated := cells.columns[cells.columns.duplicated() & (cells.columns != "")]):
        raise InputError(f"In {text.name}, more than one column is named {listing(repeated)}.")
    # R's row numbers have no heading.
    entries = cells.loc[:, cells.columns != ""].fillna("").to_dict("records")
    return [entry for entry in entries if any(entry.values())]


def _of_yaml(text: Text) -> list[dict[Any, Any]]:
    import yaml

    try:
        found = yaml.load(text.content, yaml.BaseLoader)  # so that no, on and 01 stay text
    except yaml.YAMLError as error:
        raise InputError(f"{text.name} is not valid YAML: {' '.join(str(error).split())}") from None
    entries = found.get("contrasts") if isinstance(found, dict) else None
    if not (entries and isinstance(entries, list) and all(isinstance(x, dict) for x in entries)):
        raise InputError(f"{text.name} needs a list under `contrasts:`, with keys such as id.")
    for entry in entries:
        entry.update({key: "" for key, one in entry.items() if one in ("null", "~")})
        if (three := entry.pop("comparison", None)) is not None:
            if not isinstance(three, list) or len(three) != 3:
                raise InputError(f"In {text.name}, a comparison is [variable, reference, target].")
            entry |= dict(zip(("variable", "reference", "target"), three, strict=True))
    return entries


def _row(entry: dict[Any, Any]) -> Row:
    fields: dict[str, Any] = {}
    for heading, value in entry.items():
        if (key := _KEYS.get(str(heading).strip().lower())) is None:
            raise unknown("column", heading, _KEYS)
        parts = value.split(";") if key in _LISTS and isinstance(value, str) else value
        parts = parts if key in _LISTS and isinstance(parts, list) else [parts]
        if not all(isinstance(one, str) for one in parts):
            raise InputError(f"{heading} must be text.")
        if found := tuple(one.strip() for one in parts if one.strip() not in ("", "NA")):
            if key in fields:
                raise InputError(f"{heading} says again what another column says. Keep one.")
            fields[key] = found if key in _LISTS else found[0]
    return Row(**fields)


def _checked(row: Row) -> Row:
    ways = (row.tested or row.reference, row.expression, row.coef, row.r_coef)
    if sum(map(bool, ways)) != 1 or bool(row.tested) != bool(row.reference):
        raise InputError(
            "Give tested and reference (nf-core's target and reference); or an expression; or a "
            "coef. Give only one of these."
        )
    if bool(row.excluding) != bool(row.excluded):
        raise InputError("exclude_samples_col and exclude_samples_values go together.")
    return row
