"""Which column holds the ids; and rows whose ids do not name features, or no longer do."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from depmt.core.errors import counted, listing, warn
from depmt.core.types import Flags, Floats
from depmt.io.text.cells import matching, strings_of, trimmed
from depmt.io.text.numbers import holds_numbers, numeric_columns
from depmt.io.text.spelling import as_floats

TALLY = "not a feature"
# HTSeq and STAR count the reads that they assigned to no gene in these rows.
_UNASSIGNED = [
    *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned", "__alignment_not_unique"),
    *("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
]
_MONTHS = "jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sept?|o[ck]t|nov|de[cz]"
_DATE = (
    rf"(?i)\d\d?[-. /]+({_MONTHS})([-. /]+\d+)?|({_MONTHS})-\d\d|(19|20)\d\d-\d\d-\d\d( 00:00:00)?"
    r"|\d\d?/\d\d?/(19|20)\d\d|\d\d?\.\d\d?\.(19|20)\d\d"
)
_BOOLEAN = r"(?i)true|false|yes|no|wahr|falsch|vrai|faux|[tfyn01+-]|na|nan|"
_MEASUREMENT = r"(?i)[+-]?\d*[.,]\d+(e[+-]?\d+)?"
# Numbers under these headings describe features.
OF_FEATURES = re.compile(
    r"chr(om(osome)?)?(.name)?|seqnames|(gene.?|transcript.?|effective.?)?(length|start|end)"
    r"|pos(ition)?|(entrez|ncbi).?(gene)?.?(id)?|(gene|probe).?id|charge|m/z"
    r"|site|n\..*sequences|reference.?intensity|number.?psm|max.?pep.?prob",
    re.IGNORECASE,
)
_OF_IDS = re.compile(
    r"(?i)|.*(id|ids|index|name|gene|probe|feature|row|mz|mass|unnamed: 0)|id\W?\w*"
)


def may_be_a_sample(frame: pd.DataFrame) -> bool:
    """Say whether the first two columns hold numbers, while words further on can be the ids."""
    head = frame.iloc[:1000]
    return (
        not _names_features(str(frame.columns[0]))
        and all(holds_numbers(column, or_nothing=False) for _, column in head.iloc[:, :2].items())
        and not numeric_columns(head).all()
    )


def _names_features(heading: str) -> bool:
    return bool(_OF_IDS.fullmatch(heading) or OF_FEATURES.fullmatch(heading))


def starts_with_a_sample(frame: pd.DataFrame) -> bool:
    """Say whether the first column holds fractions, or numbers like the second's, and not ids."""
    if frame.dtypes.iloc[0].kind == "f":
        return not _names_features(str(frame.columns[0]))
    if not may_be_a_sample(frame):
        return False
    pair = [column for _, column in frame.iloc[:1000, :2].items()]
    first, second = (
        pd.Series(np.fmax(*(as_floats(strings_of(column), mark)[0] for mark in ".,"))).abs()
        for column in pair
    )
    if (first[np.isfinite(first)] % 1 > 0).any():
        return True
    alike = (first.median() + 1) / 10 < second.median() + 1 < (first.median() + 1) * 10
    return bool(alike and not first.is_monotonic_increasing and not first.isna().all())


def id_place(frame: pd.DataFrame, places: Sequence[int]) -> int | None:
    """Return the first of these columns, unless it is constant or Boolean.

    Then it is the first that tells most rows apart, or else the one that tells most apart.
    """
    best, most = None, 0
    for at in places:
        column = frame.iloc[:, at]
        if at == places[0] and len(trimmed(column.iloc[:100]).unique()) > 20:
            return at
        distinct = trimmed(column).unique()
        repeats = len(distinct) < len(frame)
        if repeats and (len(distinct) == 1 or matching(distinct, _BOOLEAN).all()):
            continue
        if at == places[0]:
            return at
        if matching(distinct, _MEASUREMENT).mean() < 0.5 and len(distinct) > most:
            best, most = at, len(distinct)
            if most >= 0.9 * len(frame):
                break
    return best


def site_ids(
    proteins: "pd.Series[str]", residues: "pd.Series[str]", positions: "pd.Series[str]"
) -> "pd.Series[str]":
    """Return ids such as P08670_S73, however a spreadsheet has spelt the positions."""
    whole = positions.str.replace(r"[.,]0+$|\D", "", regex=True)
    if (exponent := positions.str.fullmatch(r"(?i)[\d.,]+e\+?\d+")).any():
        spelt = pd.to_numeric(positions[exponent].str.replace(",", "."))
        whole = whole.mask(exponent, spelt.map("{:.0f}".format))
    return (proteins + "_" + residues + whole).rename("site")


def tally_rows(ids: pd.Index, values: Floats) -> Flags:
    """Flag the rows of unassigned reads, and a spreadsheet's last row of totals."""
    flags = np.array(ids.isin(_UNASSIGNED))
    if len(ids) > 1 and re.fullmatch(r"(?i)((grand )?totals?|sum)?:?(_\d*)?", str(ids[-1])):
        flags[-1] = np.allclose(np.nansum(values[:-1], axis=0), values[-1], 0.01, 0.01)
    return flags


def dates_among(ids: pd.Index, name: str) -> tuple[str, ...]:
    """Warn of the ids that a spreadsheet has made into dates."""
    cells = pa.array(ids.astype(str).to_numpy(dtype=object), pa.string(), from_pandas=True)
    if not len(dates := ids[matching(cells.fill_null(""), _DATE)]):
        return ()
    return warn(
        f"In {name}, {counted(len(dates), 'id looks', 'ids look')} like dates: "
        f"{listing(dates, 5)}. A spreadsheet does this to genes such as MARCH1 and SEPT2. They "
        "were kept as they are."
    )
