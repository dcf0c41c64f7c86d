"""`--config`: a command's options from a TOML file, or from the JSON summary of an earlier run."""

import json
import tomllib
from collections.abc import Collection, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from depmt.cli.words import Flag, check_meaning
from depmt.core.errors import InputError, listing, nearest, warn
from depmt.core.version import __version__

# What Python's functions call a command's argument.
_ARGUMENTS = ("data", "x", "limma_fit")
# One of these on the command line replaces them all.
_QUESTIONS = {
    "contrast",
    "contrast_expression",
    "contrasts",
    "against",
    "all_pairs",
    "coef",
    "term",
}
_COMMANDS = {"screen": "screen", "from_limma": "adjust"}


@dataclass
class Config:
    """A file's options, by the names of the command's parameters.

    `typed` are as on a command line, for its parser. `direct` are what no flag can express, such
    as contrasts with names. `summary` is the file's content, if it is a summary.
    """

    path: Path
    summary: dict[str, Any] = field(default_factory=dict)
    typed: dict[str, Any] = field(default_factory=dict)
    direct: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def check_repeat(self, values: Mapping[str, Any]) -> None:
        """Warn if a summary's run cannot be the same: `values` are those that it will run with."""
        if not self.summary:
            return
        from depmt.results.checksums import checksums

        before = {f"{one['sha256']}  {one['file']}" for one in self.summary["checksums"]}
        names, changed = {one["file"] for one in self.summary["checksums"]}, []
        for key, value in (self.typed | self.direct).items():
            now = list(map(str, _listed(values.get(key))))
            for file in _listed(value):
                if isinstance(file, str) and (file in now or str(Path(file)) in now):
                    lines = checksums([str(Path(file).absolute())])
                    changed += [x[66:] for x in lines if x[66:] in names and x not in before]
        if changed:
            self.warnings += warn(
                f"Since {self.path} was written, the content of {listing(changed)} has changed, so "
                "this run is no exact repeat."
            )
        if (version := self.summary["versions"].get("depmt")) != __version__:
            self.warnings += warn(
                f"{self.path} is from depmt {version}, and this is {__version__}, whose lists can "
                "differ. For an exact repeat, install that version."
            )


CONFIG: ContextVar[Config | None] = ContextVar("config", default=None)


def read_config(
    path: Path, command: str, flags: Mapping[str, Flag], argument: str, given: Collection[str]
) -> Config:
    """Read the options of `command` but those `given`. `flags` are by their parameters' names."""
    options, config = _parsed(path), Config(path)
    if "schema" in options:
        config.summary, options = options, _of_summary(options, path, command, given)
    aliases = {flag.name[2:].replace("-", "_"): name for name, flag in flags.items()}
    aliases |= dict.fromkeys(_ARGUMENTS, argument) | {name: name for name in (*flags, argument)}
    replaced = {*given, *(_QUESTIONS if _QUESTIONS & set(given) else ())}
    seen: dict[str, str] = {}
    for key, value in options.items():
        if (name := aliases.get(key.replace("-", "_"))) in (None, "config"):
            meant = nearest(key, aliases.keys() - {"config"})
            hint = f"Did you mean {meant!r}?" if meant else f"`depmt {command} --help` lists them."
            raise InputError(f"In {path}, {key!r} is no option of `depmt {command}`. {hint}")
        assert name is not None
        if seen.setdefault(name, key) != key:
            raise InputError(f"In {path}, {seen[name]} and {key} are the same option. Keep one.")
        if name not in replaced and value is not None:
            try:
                _take(config, name, value, flags.get(name, Flag(name, ["FILE"], False)))
            except InputError as error:
                raise InputError(f"In {path}, at {key}: {error}") from None
    return config


def _parsed(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        return dict(json.loads(text)) if text.lstrip().startswith("{") else tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not TOML or JSON in UTF-8: {error}. Write a line for each option, as in "
            'group = "dose", and a Windows path in single quotes.'
        ) from None


def _of_summary(
    summary: dict[str, Any], path: Path, command: str, given: Collection[str]
) -> dict[str, Any]:
    """Return the options that repeat a run, whether a command or a Python function made it."""
    from depmt.results.record import SCHEMA

    kinds = {
        "options": dict,
        "output": dict,
        "versions": dict,
        "checksums": list,
        "unrecorded": list,
    }
    if summary["schema"] != SCHEMA:
        raise InputError(f"{path} has schema {summary['schema']}, and this depmt reads {SCHEMA}.")
    if lacking := [key for key, kind in kinds.items() if not isinstance(summary.get(key), kind)]:
        raise InputError(f"{path} is not a whole summary: it lacks {listing(lacking)}.")
    function = summary.get("function")
    if function is None:
        raise InputError(f"{path} does not record the call that made its result.")
    if (own := _COMMANDS.get(function, "run")) != command:
        raise InputError(f"{path} is the summary of `depmt {own}`. Repeat it with that command.")
    options: dict[str, Any] = summary["options"] | summary["output"]
    if function == "fit_paired":
        paired = "y" in summary["unrecorded"] or options.get("y") is not None
        options |= {"minus": options.pop("y", None), "ratios": not paired}
    unrecorded = ["minus" if one == "y" else one for one in summary["unrecorded"]]
    if absent := [one for one in unrecorded if one not in (*given, *_ARGUMENTS)]:
        raise InputError(
            f"{path} cannot hold {listing(absent)}, which that run got from memory and not from a "
            "file. Give the same on the command line."
        )
    if function != "compare" and options.get("coef") is not None:
        options["coef"] = [options["coef"]]  # a list is then one contrast's weights
    return options


def _take(config: Config, name: str, value: Any, flag: Flag) -> None:
    if name == "contrast" and isinstance(value, str):
        name, flag = "contrast_expression", Flag(flag.name, ["TEXT"], True)
    if name == "subset" and isinstance(value, dict):
        value = [f"{key}={_word(one)}" for key, levels in value.items() for one in _listed(levels)]
    if name == "contrasts":
        config.direct[name] = value
    elif name in ("coef", "term") and not all(isinstance(one, str) for one in _listed(value)):
        config.direct[name] = _listed(value)
    elif not flag.values:
        if not isinstance(value, bool):
            raise InputError(f"Give true or false, not {value!r}.")
        if value or flag.negated:
            config.typed[name] = value
    else:
        times = _listed(value)
        if len(flag.values) == 2:
            times = times if all(isinstance(one, list) for one in times) else [times]
        if any(len(_listed(one)) != len(flag.values) for one in times) or (
            len(times) != 1 and not flag.repeats
        ):
            raise InputError(f"It takes {' and '.join(flag.values)}, not {value!r}.")
        words = [_word(part) for one in times for part in _listed(one)]
        check_meaning(flag.name, words)
        config.typed[name] = words if flag.repeats else words[0]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _word(value: Any) -> str:
    if isinstance(value, dict | list):
        raise InputError(f"Give text or a number, not {value!r}.")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
