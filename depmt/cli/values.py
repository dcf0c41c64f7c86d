"""Plain values of flags. typer would load pydantic for them, which is slower than a small run."""

import inspect
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

_NUMBERS = {int: r"[0-9]+", float: r"[0-9]*\.?[0-9]+"}


def convert_plain_values(command: Any, ctx: Any) -> None:
    """Have a command's flags convert what is plainly right, and leave the rest to typer."""
    command.get_help_option(ctx).default = False
    declared = inspect.signature(command.callback).parameters
    for flag in command.params:
        kind = declared[flag.name].annotation
        while get_args(kind):  # Annotated[list[Path] | None, ...] holds paths
            kind = get_args(kind)[0]
        flag.process_value = partial(_converted, flag, kind, flag.process_value)


def _converted(flag: Any, kind: type, by_typer: Callable[..., Any], ctx: Any, value: Any) -> Any:
    if value is None and not flag.required:
        return () if flag.multiple else None
    if flag.multiple and isinstance(value, list) and all(_is_plain(one, kind) for one in value):
        return tuple(map(kind, value))
    return kind(value) if not flag.multiple and _is_plain(value, kind) else by_typer(ctx, value)


def _is_plain(value: object, kind: type) -> bool:
    if type(value) is kind:
        return True
    if not isinstance(value, str):
        return False
    if kind is Path:
        return os.access(value, os.R_OK) or not os.access(value, os.F_OK)
    return kind in _NUMBERS and re.fullmatch(_NUMBERS[kind], value) is not None
