"""An export's headings, after R, janitor or a person has changed their spelling or their order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import holds_numbers

_SAMPLED_ROWS = 1000
_GAP = r"[\W_]"


@dataclass(frozen=True)
class Vocabulary:
    """A program's own spelling of whole headings, and of what starts or ends those of a sample.

    A start or an end includes what parts it from the sample's name. The first that fits is taken.
    `ids` are the headings that the program writes first, in order of preference.
    """

    whole: Sequence[str]
    starts: Sequence[str] = ()
    ends: Sequence[str] = ()
    ids: Sequence[str] = ()

    def spelt(self, header: list[str]) -> list[str]:
        """Return the program's own spelling of these headings."""
        known = {_letters(heading): heading for heading in self.whole}
        own = [known.get(_letters(heading)) for heading in header]
        if not any(own):
            return header
        taken = set(header)  # a heading that is right already keeps its meaning to itself
        found = (one or self._of_a_sample(typed) for one, typed in zip(own, header, strict=True))
        return [typed if one in taken else one for one, typed in zip(found, header, strict=True)]

    def respelt(self, grid: Grid) -> Grid | None:
        """Return the table under the program's own headings, or None if that changes nothing."""
        if (header := self.spelt(grid.header)) == grid.header:
            return None
        frame = grid.frame.copy(deep=False)
        frame.columns = header
        return replace(grid, frame=frame)

    def ids_first(self, grid: Grid) -> Grid:
        """Put the program's ids first, unless words stand there that tell more rows apart."""
        header = grid.header
        if not (at := next((header.index(name) for name in self.ids if name in header), 0)):
            return grid
        first, own = (grid.frame.iloc[:_SAMPLED_ROWS, place] for place in (0, at))
        if first.nunique() > own.nunique() and not holds_numbers(first):
            return grid
        order = [at, *range(at), *range(at + 1, len(header))]
        return replace(grid, frame=grid.frame.iloc[:, order])

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        def loosely(words: str) -> str:  # janitor makes MaxLFQ max_lfq
            return f"{_GAP}*".join(re.findall(r"[^\W_]", words))

        pairs = [(f"^{loosely(start)}(?!___){_GAP}+(?=.)", start) for start in self.starts]
        pairs += [(f"(?<=[^\\W_]){_GAP}+{loosely(end)}{_GAP}*$", end) for end in self.ends]
        return [(re.compile(pattern, re.IGNORECASE), own) for pattern, own in pairs]

    def _of_a_sample(self, heading: str) -> str:
        for pattern, own in self._patterns:
            if pattern.search(heading):
                return pattern.sub(own, heading, 1)
        return heading


@lru_cache(maxsize=2**15)
def _letters(heading: str) -> str:
    return re.sub(_GAP, "", heading).casefold()


def as_typed(source: Source, typed: Grid, respelt: Grid) -> Source:
    """Give the annotations their headings back, and let a sheet use the file's own."""
    pairs = [pair for pair in zip(typed.header, respelt.header, strict=True) if pair[0] != pair[1]]
    kept = {*source.samples, *source.hidden, *source.alike}
    frame = source.frame.rename(columns={new: old for old, new in pairs if new not in kept})
    aliases = {old: new for old, new in pairs if new in frame.columns}
    return replace(
        source,
        frame=frame,
        origin=replace(source.origin, aliases=source.origin.aliases | aliases),
        as_saved=source.as_saved and as_typed(source.as_saved, typed, respelt),
    )
