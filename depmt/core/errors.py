"""The error and the warning for bad input, and the phrases that messages share."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches

from depmt.core.stored import Stored


class InputError(ValueError):
    """The input cannot be analysed. The message names the cause and the remedy."""

    __module__ = "depmt"


class InputWarning(UserWarning):
    """The input was analysed, but probably is not what its user meant."""


class Caution(Stored, str):
    """A note of something that probably makes the result wrong, and its remedy."""


def warn(message: str) -> tuple[str]:
    """Issue a warning, and return it as a note, so that it also stays with the result."""
    warnings.warn(str(message), InputWarning, stacklevel=3)
    return (Caution(message),)


def cautions(notes: Iterable[str]) -> list[str]:
    """Return the notes that are warnings, each once, as plain text."""
    return list(dict.fromkeys(str(note) for note in notes if isinstance(note, Caution)))


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, and count those beyond the first `most`."""
    return abridged([repr(str(name)) for name in names], most)


def abridged(items: list[str], most: int = 12) -> str:
    """Join the first `most` items, and count the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return "1 sample" or "2,000 samples"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that `name` is most likely a misspelling of, if any."""
    folded = {candidate.casefold(): candidate for candidate in candidates}
    matches = get_close_matches(name.casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def unknown(what: str, name: object, valid: Iterable[object]) -> InputError:
    """Return the error for a name that is not among the valid ones."""
    names = [str(option) for option in valid]
    match = nearest(str(name), names)
    hint = "" if match is None else f" Did you mean {match!r}?"
    choices = f"Choose from {listing(names, 30)}." if names else "There is none to choose from."
    return InputError(f"Unknown {what}: {str(name)!r}. {choices}{hint}")
