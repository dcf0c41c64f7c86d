"""Progress of long work. The library never prints: the command line listens, and shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeAlias, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
# Takes a loop's name, the steps done and the steps in all.
Listener: TypeAlias = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress of the loops inside to a listener, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def step(name: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Make a function, whose work cannot be counted, report itself as a loop of one step."""

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @wraps(function)
        def reporting(*arguments: _P.args, **options: _P.kwargs) -> _T:
            report(name, 0, 1)
            try:
                return function(*arguments, **options)
            finally:
                report(name, 1, 1)

        return reporting

    return decorate


def report(name: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, how far a loop has come."""
    if (listener := _listener.get()) is not None:
        listener(name, done, total)
