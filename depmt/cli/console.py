"""Standard output and standard error. A reader that stops early, as `head` does, stops no work."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import typer

from depmt.core.errors import InputError, InputWarning

# Warnings wait here, so that one that stands in the summary is not printed twice.
_held: list[str] = []
# Progress is drawn from a thread of its own, and must not land within other output.
PRINTING = threading.RLock()
_status, _warned = [""], [False]


def set_status(text: str) -> None:
    """Replace a terminal's last line, which is wiped before anything else is printed."""
    with PRINTING, suppress(OSError):
        if text != _status[0]:
            sys.stderr.write(f"\r{text:{len(_status[0])}}" + "\r" * (not text))
            sys.stderr.flush()
            _status[0] = text


@contextmanager
def writing(stream: TextIO) -> Iterator[None]:
    """Write to a standard stream. Once it fails, whatever else goes to it is discarded."""
    try:
        with PRINTING:
            set_status("")
            yield
            stream.flush()
    except OSError as error:
        discard = os.open(os.devnull, os.O_WRONLY)
        os.dup2(discard, stream.fileno())
        os.close(discard)
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from None


def show(text: str) -> None:
    """Print to standard output."""
    with writing(sys.stdout):
        typer.echo(text)


def say(text: str = "") -> None:
    """Print to standard error, after any warning that has not been shown and is not in `text`."""
    said = " ".join(text.split())
    lines = [f"Warning: {one}" for one in dict.fromkeys(_held) if " ".join(one.split()) not in said]
    _held.clear()
    _warned[0] |= bool(lines) or text.startswith("Warning:")
    with writing(sys.stderr):
        for line in filter(None, [*lines, text]):
            typer.echo(line, err=True)


def has_warned() -> bool:
    """Whether a warning has been printed."""
    return _warned[0]


def mention(text: str) -> None:
    """Print to standard error, and leave the warnings for later."""
    with writing(sys.stderr):
        typer.echo(text, err=True)


@contextmanager
def holding_warnings() -> Iterator[None]:
    """Keep the warnings issued inside until something is said, or else until the end."""
    _warned[0] = False
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _held.append(str(message))
        try:
            yield
        finally:
            say()
