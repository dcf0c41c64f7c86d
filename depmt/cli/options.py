"""Flags: from the library's declarations, and for what only the command line has."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from depmt.options.declaration import COMPARE, OUTPUT, TEST, declared
from depmt.options.testing import AnalyzeOptions


def option(title: str, metavar: str, text: str, *names: str) -> Any:
    """Declare a flag. It takes a value for each word of `metavar`."""
    return typer.Option(*names, metavar=metavar or None, help=text, rich_help_panel=title)


def flag(name: str, group: Any = AnalyzeOptions) -> Any:
    """Return the flag of one of the library's options. Its help says what the default is."""
    one = declared(group)[name]
    spelt = one.flag or f"--{name.replace('_', '-')}"
    if one.default is True:
        spelt += f"/--no-{spelt[2:]}"
    text = one.help + " May be repeated." * one.repeats
    if one.choices:
        *first, last = (word if word[0].isalpha() else repr(word) for word in one.choices)
        text += f" Give {', '.join(first)} or {last}."
    if one.default is not False and isinstance(one.default, str | int | float):
        text += (
            f"  [default: {spelt[2:].partition('/')[0] if one.default is True else one.default}]"
        )
    if any("-" in word for word in one.choices):  # which the formatter would break there
        text = "\b\n" + textwrap.fill(text, 48, break_on_hyphens=False)
    return option(one.title, one.value, text, spelt)


def files_in(options: Mapping[str, Any]) -> list[Path | str]:
    """Return the values of the options that can name an input file."""
    known = declared(AnalyzeOptions)
    named = [one for name, one in options.items() if name in known and known[name].names_a_file]
    return [file for one in named for file in (one if isinstance(one, list) else [one])]


Seed = Annotated[int, option(TEST, "N", declared(AnalyzeOptions)["seed"].help)]
Out = Annotated[
    Path | None,
    option(OUTPUT, "FILE", "Write the table here: .tsv, .csv, either with .gz, .xlsx or .h5ad."),
]
Methods = Annotated[list[str] | None, option(TEST, "NAME", "A method to run; may be repeated.")]
Table = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE",
        help="Features by samples: text, xlsx, h5ad or a program's export; - for standard input.",
    ),
]
Sheet = Annotated[
    Path | None, option(COMPARE, "SHEET", "A row for each sample, unless TABLE describes them.")
]
