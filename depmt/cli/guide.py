"""Shows someone who has not said what to compare what there is, and a command to copy."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from depmt.cli.words import TYPED
from depmt.core.errors import InputError, abridged, counted

_GROUPS = re.compile("group|condition|treat|genotype|status|disease|type|class|tissue", re.I)
_NUMBERING = re.compile("rep|order|index|number|time|day|dose", re.I)
_CONTROLS = re.compile(
    r"(?<![a-z])(control|ctrl?|ctl|wt|wild.?type|normal|healthy|untreated|untrt|unstim(ulated)?|sham|vehicle|dmso|mock|"
    r"placebo|neg|baseline|pre|before)(?![a-z])",
    re.I,
)


def _sheet_of(table: Path, samples: Path | None, options: dict[str, Any]) -> Any:
    """Return the sheet's rows for the table's samples; or say how to write one."""
    from depmt.io.reading import open_source
    from depmt.io.sheets.sheet import with_sheet

    source = open_source(table, options)
    if (sheet := samples or source.sheet) is not None:
        return with_sheet(source, sheet, encoding=options.get("encoding")).samples
    names = list(map(str, source.dataset(source.evident_samples()).values.columns))
    rows = [
        f"{name},{level}" for name, level in zip(names[-2:], ("control", "treated"), strict=False)
    ]
    raise InputError(
        f"A sample sheet is needed, as {source.name} does not describe its samples. Its "
        f"columns of numbers are {abridged(names)}.\n"
        "Save one like this as sheet.csv, with a row for each sample:\n\n"
        + "".join(f"  {row}\n" for row in ["sample,group", "...", *rows])
        + f"\nThen run:\n\n  {TYPED.get().line('--samples', 'sheet.csv')}"
    )


@contextmanager
def explaining_no_sheet(
    table: Path, samples: Path | None, options: dict[str, Any]
) -> Iterator[None]:
    """If the work inside fails for want of a sheet, show how to write one."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("A sample sheet is needed") and (
            table.is_file() or table == Path("-")
        ):
            _sheet_of(table, samples, options)
        raise


@contextmanager
def guided(table: Path, samples: Path | None, options: dict[str, Any]) -> Iterator[None]:
    """Do the work inside if the options say what to compare, and else show what there is."""
    asked = options.keys() & {"contrast", "contrasts", "against"}
    in_file = isinstance(options.get("contrasts"), str) and options["contrasts"] != "all-pairs"
    if not (
        in_file or (asked and "group" in options) or options.keys() & {"design", "coef", "term"}
    ):
        given = options.get("contrasts", [options.get("contrast")])
        levels = [level for one in given if isinstance(one, tuple) for level in one]
        levels += [options["against"]] if "against" in options else []
        sheet = _sheet_of(table, samples, options)
        paired = bool(options.keys() & {"pair", "subject"})
        raise _what_to_compare(sheet, options.get("group"), levels, bool(asked), paired)
    with explaining_no_sheet(table, samples, options):
        yield


def _what_to_compare(
    sheet: Any, group: str | None, levels: list[str], asked: bool, paired: bool
) -> InputError:
    """List a sheet's columns and levels. The other arguments are what was said already."""
    from depmt.core.labels import folded, labels, resolved

    counts = {str(name): Counter(labels(column.dropna())) for name, column in sheet.items()}
    width = max(map(len, counts), default=0)
    lines = [f"  {name:{width}}  {_described(sheet[name], counts[name])}" for name in sheet.columns]
    usable = {
        name: sorted(level for level, size in sizes.items() if size > 1)
        for name, sizes in counts.items()
    }
    fitting = [
        name
        for name, found in usable.items()
        if len(found) > 1
        and name == resolved(group or name, counts)
        and set(map(folded, levels)) <= set(map(folded, counts[name]))
    ]
    text = (
        "Say what to compare, with --group COLUMN and --contrast TESTED REFERENCE. "
        f"The sheet of these {counted(len(sheet), 'sample')} has:\n\n" + "\n".join(lines)
    )
    if not fitting:
        what = "those levels" if levels else "two levels with two samples each"
        where = f"No column{f' named {group!r}' if group else ''}"
        return InputError(f"{text}\n\n{where} has {what}.")
    name = min(fitting, key=lambda one: (not _GROUPS.search(one), len(counts[one])))
    if len(usable[name]) > 2 and not asked and TYPED.get().name == "run":
        text += "\n\nRepeat --contrast for several, or use --against LEVEL or --all-pairs."
        text += f" To ask whether any of the groups differ, use --term {name}."
    more = ["--group", name] * (not group)
    if not paired and (pairs := _pairing(sheet, name)):
        more += ["--pair", pairs]
        text += (
            f"\n\nEach {pairs!r} has one sample of each level of {name!r}, as pairs do. If its "
            "samples have nothing in common, leave out --pair."
        )
    if asked:
        return InputError(f"{text}\n\nFor example:\n\n  {TYPED.get().line(*more)}")
    controls = [level for level in usable[name] if _is_control(level, usable[name])]
    first, second = sorted(usable[name], key=lambda level: level not in controls)[:2]
    ways = [(second, first), (first, second)][: 1 if len(controls) == 1 else 2]
    for tested, reference in ways:
        line = TYPED.get().line(*more, "--contrast", tested, reference)
        text += f"\n\nIf {reference!r} is the reference:\n\n  {line}"
    return InputError(text)


def _is_control(level: str, levels: list[str]) -> bool:
    """Know a control by its name, or as the denial of another level: non-smoker, uninfected."""
    denied = re.fullmatch(r"(?:un|non?|not)[\W_]*(.+)", level.casefold())
    return bool(_CONTROLS.search(level) or (denied and denied[1] in map(str.casefold, levels)))


def _pairing(sheet: Any, group: str) -> str | None:
    """Return a column whose levels each have one sample of each group, unless it numbers them."""
    import pandas as pd

    for name in (str(name) for name in sheet.columns if name != group):
        if not _NUMBERING.search(name) and 1 < sheet[name].nunique() <= len(sheet) / 2:
            sizes = pd.crosstab(sheet[name].astype(object), sheet[group].astype(object))
            if (sizes == 1).all(axis=None) and sizes.size == len(sheet):
                return name
    return None


def _described(column: Any, sizes: Counter[str]) -> str:
    import pandas as pd

    numbers = pd.to_numeric(column.dropna().astype(object), errors="coerce")
    if len(sizes) > 6 and numbers.notna().all():
        return f"{len(sizes):,} numbers, from {numbers.min():g} to {numbers.max():g}"
    return abridged([f"{level} ({size})" for level, size in sorted(sizes.items())], 8) or "empty"
