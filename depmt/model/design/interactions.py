"""What a coefficient means when the design also has an interaction with it."""

import re
from dataclasses import replace

import pandas as pd

from depmt.core.errors import listing
from depmt.core.labels import labels
from depmt.model.design.terms import Terms

# The parts of a column's name, between colons that are in no brackets.
_PART = re.compile(r"(?:\[[^\]]*\]|\([^)]*\)|[^:])+")
_LEVEL = re.compile(r"(?:C\(\s*`?([^`,)]+)`?[^\[]*|([^\[]+))\[(.*)\]")


def with_interactions(terms: Terms, sheet: pd.DataFrame) -> Terms:
    """Say where the effect holds, if an interaction that is not tested lets it differ elsewhere."""
    parts = [set(_PART.findall(name)) for name in terms.sources]
    tested = [own for own, weight in zip(parts, terms.contrast, strict=True) if weight]
    above = [at for at, own in enumerate(parts) if any(one < own for one in tested)]
    if not above or terms.contrast[above].any():
        return terms
    others = sorted(set().union(*(parts[at] for at in above)).difference(*tested))
    places = list(dict.fromkeys(filter(None, (_where_zero(one, terms, sheet) for one in others))))
    if not places:
        return terms
    where, names = " and ".join(places), [terms.sources[at] for at in above]
    note = (
        f"The design has an interaction, so {terms.name!r} is the effect only where {where}, and "
        f"not over all samples. Test {listing(names, 3)} to see whether it differs elsewhere. For "
        "one effect in all samples, leave the interaction out."
    )
    description = f"{terms.description} where {where} only"
    return replace(terms, description=description, notes=(*terms.notes, note))


def _where_zero(part: str, terms: Terms, sheet: pd.DataFrame) -> str:
    """Name the reference level of a column's factor; or nothing, if its coding has none."""
    if not (found := _LEVEL.fullmatch(part)) or (factor := found[1] or found[2]) not in sheet:
        return f"{part} is 0"
    start = part[: found.start(3)]
    coded = {one for name in terms.sources for one in _PART.findall(name)}
    # formulaic writes T.LEVEL for each level but the reference. Other codings give an average.
    levels = {one for one in labels(sheet[factor]) if f"{start}T.{one}]" not in coded}
    return f"{factor} is {levels.pop()}" if len(levels) == 1 else ""
