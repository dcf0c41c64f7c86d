"""Lets a command take a group of options as one argument."""

import functools
import inspect
from collections.abc import Callable
from types import GenericAlias
from typing import Annotated, Any, is_typeddict

from depmt.cli.options import flag
from depmt.options.declaration import declared


class Group:
    """A dataclass of flags that the command line turns into more than a keyword."""

    def given(self) -> dict[str, Any]:
        """Return the options that were given, as keywords."""
        return _given(vars(self))


def with_groups(
    command: Callable[..., None], shared: type[Group] | None = None
) -> Callable[..., None]:
    """Show typer the flags of each group that a command takes, in that argument's place.

    For a group of the library's, the command gets the options that were given. It does not get the
    `shared` flags.
    """
    groups: dict[str, tuple[Any, list[inspect.Parameter]]] = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if flags := _flags(parameter.annotation):
            groups[name] = parameter.annotation, flags
        shown += flags or [parameter]
    shown += (unused := _flags(shared))

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        built = {}
        for one in unused:
            del values[one.name]
        for name, (group, flags) in groups.items():
            own = {one.name: values.pop(one.name) for one in flags}
            built[name] = _given(own) if is_typeddict(group) else group(**own)
        command(**values, **built)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shown]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return expanded


def _flags(group: Any) -> list[inspect.Parameter]:
    """Return a group's flags, or none for an argument that is no group."""
    if inspect.isclass(group) and issubclass(group, Group):
        return list(inspect.signature(group).parameters.values())
    found = []
    for name, one in (declared(group) if is_typeddict(group) else {}).items():
        kind = GenericAlias(list, one.kind) if one.repeats else one.kind
        annotation = Annotated[kind | None, flag(name, group)]  # type: ignore[valid-type]
        keyword = inspect.Parameter.KEYWORD_ONLY
        found.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    return found


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, [], ())}
