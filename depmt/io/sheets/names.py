"""Matches a sheet's sample names to a table's headings, as people and R have altered them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from depmt.core.labels import folded


def _as_r_name(name: str) -> str:
    """Follow R's make.names."""
    name = re.sub(r"[^\w.]", ".", name)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"


def _loosest(name: str) -> str:
    """Also forget the zeros that a spreadsheet takes from the front of a number."""
    return re.sub(r"^x0+(?=\d+$)", "x", _as_r_name(folded(name)).casefold())


_KEYS: list[Callable[[str], str]] = [str, folded, _as_r_name, _loosest]


def match_names(names: Sequence[str], known: Mapping[str, str]) -> dict[str, str]:
    """Return the heading of each name that has one. `known` maps every spelling to its heading.

    Ever looser comparisons take what is still unmatched, and only where one match is possible.
    """
    matched: dict[str, str] = {}
    for key in _KEYS:
        if not (open_names := [name for name in dict.fromkeys(names) if name not in matched]):
            break
        taken, options = set(matched.values()), dict[str, set[str]]()
        for spelling, heading in known.items():
            if heading not in taken:
                options.setdefault(key(spelling), set()).add(heading)
        sole = {
            name: min(found) for name in open_names if len(found := options.get(key(name), ())) == 1
        }
        claims = Counter(sole.values())
        matched |= {name: heading for name, heading in sole.items() if claims[heading] == 1}
    return matched
