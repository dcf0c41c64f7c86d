"""File names as a report shows them. It gets passed on, so it holds no full path."""

from collections.abc import Sequence
from pathlib import Path


def shareable(words: Sequence[str]) -> list[str]:
    """Shorten the words that are full paths, but keep apart those that end alike."""
    paths, found = [Path(word) for word in words], []
    try:
        here = Path.cwd()
    except OSError:  # the working folder has been removed
        here = Path()
    for word, path in zip(words, paths, strict=True):
        if here.name and path.is_relative_to(here):
            word = str(path.relative_to(here))
        elif path.is_absolute() and len(path.parts) > 2:
            alike = {other for other in paths if other.name == path.name}
            word = str(Path(path.parent.name, path.name)) if len(alike) > 1 else path.name
        found.append(word)
    return found
