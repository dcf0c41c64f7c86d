"""An export's headings, after R, janitor or a person has changed their case and punctuation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from depmt.io.grid import Grid
from depmt.io.source import Source

_GAP = r"[\W_]"


@dataclass(frozen=True)
class Vocabulary:
    """A program's own spelling of whole headings, and of what starts or ends those of a sample.

    A start or an end includes what parts it from the sample's name. The first that fits is taken.
    """

    whole: Sequence[str]
    starts: Sequence[str] = ()
    ends: Sequence[str] = ()

    def respelt(self, grid: Grid) -> Grid | None:
        """Return the table under the program's own headings, or None if that changes nothing."""
        known = {_letters(heading): heading for heading in self.whole}
        own = [known.get(_letters(heading)) for heading in grid.header]
        if not any(own):
            return None
        header = [
            one or self._of_a_sample(typed) for one, typed in zip(own, grid.header, strict=True)
        ]
        if header == grid.header:
            return None
        frame = grid.frame.copy(deep=False)
        frame.columns = header
        return replace(grid, frame=frame)

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        def loosely(words: str) -> str:
            return f"{_GAP}*".join(re.findall(r"[^\W_]+", words))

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
