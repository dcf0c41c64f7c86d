"""Progress on standard error: one live line on a terminal, and a few plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from depmt.cli.console import PRINTING, mention, set_status
from depmt.core.progress import listening

# Shorter work than this shows no progress, unless it is asked for at once.
PATIENCE_SECONDS = 2.0
_TICK_SECONDS = 0.2


class _Display:
    """Shows the innermost loop that is under way, or else the innermost step."""

    def __init__(self) -> None:
        self.live = sys.stderr is not None and sys.stderr.isatty()
        self.at_once = False
        # A log does not count the wait for the libraries, so a small table leaves no line in it.
        self.start = time.monotonic() if self.live else None
        self.under_way: dict[str, tuple[int, int]] = {}
        self.logged: dict[str, int] = {}

    def hear(self, name: str, done: int, total: int) -> None:
        with PRINTING:
            self.start = self.start or time.monotonic()
            self.under_way[name] = done, total
            if not self.live and total > 1:
                self.show()
            if done >= total:
                del self.under_way[name]

    def show(self) -> None:
        with PRINTING:
            loops = [name for name, (_, total) in self.under_way.items() if total > 1]
            seconds = 0.0 if self.start is None else time.monotonic() - self.start
            if seconds < PATIENCE_SECONDS and not (self.at_once and loops):
                return
            name = (loops or list(self.under_way) or ["Working"])[-1]
            done, total = self.under_way.get(name, (0, 1))
            tenths = 10 * done // max(total, 1)
            text = f"{name}: [{'#' * tenths:.<10}] {done:,}/{total:,}" if loops else f"{name}..."
            if self.live:
                set_status(f"{text} {seconds:.0f} s")
            elif self.under_way and self.logged.get(name) != tenths:
                self.logged[name] = tenths
                mention(text)


_shown: list[_Display] = []


@contextmanager
def progress_bars(at_once: bool = False) -> Iterator[None]:
    """Show the work inside once it has lasted a while; with `at_once`, its loops from the start."""
    if _shown:
        _shown[0].at_once = at_once
        yield
        return
    display, finished = _Display(), threading.Event()
    display.at_once = at_once

    def tick() -> None:
        while not finished.wait(_TICK_SECONDS):
            display.show()

    clock = threading.Thread(target=tick, daemon=True)
    with suppress(RuntimeError):  # a limit on memory may leave no room for a thread
        clock.start()
    _shown.append(display)
    try:
        with listening(display.hear):
            yield
    finally:
        _shown.clear()
        finished.set()
        if clock.is_alive():
            clock.join()
        set_status("")
