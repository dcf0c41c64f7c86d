"""Progress bars on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from depmt.cli.console import mention
from depmt.core.progress import listening

# Shorter work than this shows no progress, unless it is asked for at once.
_PATIENCE_SECONDS = 1.0


@contextmanager
def progress_bars(at_once: bool = False) -> Iterator[None]:
    """Show each long loop inside: live on a terminal, and as a line for each tenth in a log."""
    start = time.monotonic()
    tasks: dict[str, Any] = {}
    bars: list[Any] = []

    def show(name: str, done: int, total: int) -> None:
        if not at_once and time.monotonic() - start < _PATIENCE_SECONDS:
            return
        if not sys.stderr.isatty():
            tenths = 10 * done // total
            if tasks.get(name, 0) != tenths:
                tasks[name] = tenths
                mention(f"{name}: [{'#' * tenths:.<10}] {done:,}/{total:,}")
            return
        if not bars:
            from rich.console import Console
            from rich.progress import Progress

            bars.append(stack.enter_context(Progress(console=Console(stderr=True), transient=True)))
        if name not in tasks:
            from rich.markup import escape

            tasks[name] = bars[0].add_task(escape(name))
        bars[0].update(tasks[name], completed=done, total=total)

    with ExitStack() as stack, listening(show):
        yield
