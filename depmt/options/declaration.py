"""What a declaration holds, and how a group of them is read at run time.

A group is a TypedDict whose items are `Annotated[type, Option(...)]`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin

from depmt.core.errors import unknown

_Group = TypeVar("_Group", bound=Mapping[str, object])

# The headings under which help shows the options, in order.
TITLES = (
    COMPARE := "What to compare",
    SEVERAL := "Several contrasts or cell types",
    DESIGN := "Pairs, replicates and covariates",
    TEST := "The test",
    OUTPUT := "Output",
    SETS := "Pathways and other sets",
    PIPELINE := "In a pipeline",
    RUNNING := "Replicates",
    SCALE := "Scale and normalisation",
    READING := "Reading the table",
    PROTEINS := "Peptides, sites and proteins",
    FIT := "The linear model",
    CORRELATION := "The correlation",
    TUNING := "Options of single methods",
)
_KINDS = {"": bool, "N": int, "X": float, "FILE": Path, "TABLE": Path}


@dataclass(frozen=True)
class Option:
    """An option's default and help.

    Attributes
    ----------
    title : one of `TITLES`.
    value : what help calls its value, which also says how a typed word is read: see `kind`.
    help, more : a line for every interface, and what the docstrings add to it.
    common : whether a first analysis may need it, so that a short help should show it.
    repeats : whether the flag may be repeated, to give a list.
    flag : its flag, if that is not its name with hyphens.
    type : as the group annotates it. A type of a numerical library is there as text.
    """

    title: str
    value: str
    help: str
    more: str = ""
    default: Any = None
    common: bool = False
    repeats: bool = False
    flag: str | None = None
    type: Any = None

    @property
    def kind(self) -> Any:
        """What a typed word becomes: N an int, X a float, FILE or TABLE a path, no value a bool."""
        return _KINDS.get(self.value, str)

    @property
    def names_a_file(self) -> bool:
        """Whether its value can be a path."""
        return bool({"FILE", "TABLE"} & set(self.value.split("|")))

    @property
    def choices(self) -> tuple[str, ...]:
        """The names that it takes, if it takes nothing else but perhaps None."""
        is_union = get_origin(self.type) in (Union, UnionType)
        parts = [one for one in get_args(self.type) if one is not type(None)]
        only = parts[0] if is_union and len(parts) == 1 else self.type
        return get_args(only) if get_origin(only) is Literal else ()


@cache
def declared(group: Any) -> dict[str, Option]:
    """Return a group's options by name, in the order of their titles."""
    found = {}
    for name, annotation in group.__annotations__.items():
        kind, option = get_args(annotation)
        found[name] = replace(option, type=kind)
    return dict(sorted(found.items(), key=lambda item: TITLES.index(item[1].title)))


def given(group: type[_Group], options: Mapping[str, object]) -> _Group:
    """Return those of `options` that belong to a group."""
    own = declared(cast(Any, group))
    return cast(_Group, {name: value for name, value in options.items() if name in own})


def settled(group: type[_Group], options: Mapping[str, object]) -> _Group:
    """Return all of a group's options, as given or by default. A wrong choice is refused."""
    found = {}
    for name, option in declared(cast(Any, group)).items():
        found[name] = value = options.get(name, option.default)
        is_choice = isinstance(value, str) and value in option.choices
        if option.choices and not is_choice and value is not option.default:
            raise unknown(name, value, option.choices)
    return cast(_Group, found)
