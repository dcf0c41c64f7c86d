"""Gives a public function the keywords and the help of the options that it takes."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import ForwardRef, ParamSpec, TypeVar, get_args

from depmt.core.errors import InputError, nearest
from depmt.options.declaration import Option, declared

_P = ParamSpec("_P")
_T = TypeVar("_T")


def with_options(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Spell out `**options: Unpack[Group]` for `help` and notebooks, and refuse any other name.

    The function gets the options that were given, and `settled` adds the defaults.
    """
    options = declared(*get_args(function.__annotations__["options"]))
    written = inspect.signature(function)
    *own, _ = written.parameters.values()
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=one.default, annotation=one.type
        )
        for name, one in options.items()
    ]
    shown = written.replace(parameters=[*own, *keywords])

    @functools.wraps(function)
    def checking(*arguments: _P.args, **named: _P.kwargs) -> _T:
        for name in named:
            if name not in shown.parameters:
                meant = nearest(name, options)
                hint = f"Did you mean {meant!r}?" if meant else "Its help lists those it takes."
                raise InputError(f"Unknown option of {function.__name__}: {name!r}. {hint}")
        return function(*arguments, **named)

    checking.__signature__ = shown  # type: ignore[attr-defined]
    before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\nReturns\n")
    entries = "".join(_entry(name, one) for name, one in options.items())
    checking.__doc__ = before + entries + heading + after
    return checking


def _entry(name: str, option: Option) -> str:
    """Return an option as an entry of numpydoc's Parameters."""
    if option.choices:
        kind = "{" + ", ".join(f'"{one}"' for one in option.choices) + "}"
    elif isinstance(option.type, ForwardRef):
        kind = option.type.__forward_arg__
    else:
        kind = inspect.formatannotation(option.type)
    kind = re.sub(r"\b[a-z_.]+\.(?=[A-Z])| \| None", "", kind).replace(" | ", " or ")
    default = "optional" if option.default is None else f"default {option.default!r}"
    text = textwrap.indent(f"{option.help} {option.more}".rstrip(), "    ")
    text = textwrap.fill(text, 96, subsequent_indent="    ", break_on_hyphens=False)
    return f"{name} : {kind}, {default.replace(chr(39), chr(34))}\n{text}\n"
