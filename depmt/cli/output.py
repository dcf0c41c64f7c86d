"""Where a command's tables, report and plots go."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import depmt
from depmt.cli.config import CONFIG
from depmt.cli.console import writing
from depmt.cli.groups import Group
from depmt.cli.options import Out, option
from depmt.cli.words import TYPED, in_twos
from depmt.core.errors import InputError, unknown
from depmt.options.declaration import OUTPUT, PIPELINE

if TYPE_CHECKING:
    import pandas as pd

    from depmt import Result

_STANDARD = Path("-")
# The flags that shape a file, and name none: a summary records them for a repeat.
_OF_THE_LOOK = ("format", "label")


@dataclass
class Outputs(Group):
    """The files that a command will write."""

    out: Out = None
    report: Annotated[
        Path | None, option(OUTPUT, "FILE.html", "Write a report, as one web page.")
    ] = None
    plot: Annotated[
        list[str] | None,
        option(OUTPUT, "KIND FILE", "Save a plot, such as volcano or pca: .svg, .pdf or .png."),
    ] = None

    def __post_init__(self) -> None:
        self.out = None if self.out == _STANDARD else self.out

    def check(self, outcome: type, *inputs: Path | str | None, also: Path | None = None) -> None:
        """Refuse at once what cannot or must not be written. `also` is a further table."""
        from depmt.io.output import writing
        from depmt.io.output.destination import check_destination

        writing.check_format(self.columns(), self.out)
        sources = checked_inputs(*inputs)
        main = writing.RESULT_ENDINGS if outcome is depmt.Result else writing.TABLE_ENDINGS
        wanted = [
            (self.out, main),
            (self.report, writing.REPORT_ENDINGS),
            (also, writing.TABLE_ENDINGS),
        ]
        wanted.append((getattr(self, "summary", None), (".json",)))
        for kind, name in in_twos(self.plot):
            from depmt.report.plots import PLOT_ENDINGS, kinds_of

            if kind not in kinds_of(outcome):
                raise unknown("kind of plot", kind, kinds_of(outcome))
            wanted.append((Path(name), PLOT_ENDINGS))
        for path, endings in wanted:
            if path is not None:
                check_destination(path, sources, endings)
        targets = [path.resolve() for path, _ in wanted if path is not None]
        if len(set(targets)) < len(targets):
            raise InputError("Two outputs have the same name. Give each its own.")

    def look(self) -> dict[str, Any]:
        """Return the options of `plot` that were given."""
        return {}

    def columns(self) -> Any:
        """Return the format of the main table."""
        return "depmt"

    def save(self, outcome: Any) -> None:
        """Write the files that were asked for."""
        if self.out is not None and isinstance(outcome, depmt.Result | Mapping):
            depmt.write(outcome, self.out, format=self.columns())
        elif self.out is not None:
            deliver_table(_table(outcome), self.out)
        if self.report is not None:
            depmt.write_report(_with_command(outcome), self.report, label=self.look().get("label"))
        for kind, name in in_twos(self.plot):
            for source, path in _plotted(outcome, kind, Path(name)):
                depmt.plot(source, kind, path=path, **self.look())

    def deliver(self, outcome: Any) -> None:
        """Write the files, and then print the table if it has none: its reader may take long."""
        try:
            self.save(outcome)
        finally:
            # A report or a plot that fails must not cost the table.
            if self.out is None and isinstance(sys.exception(), InputError | None):
                deliver_table(_table(outcome, self.columns()), None)


@dataclass
class LabelledOutputs(Outputs):
    """The files of a command that tests features."""

    label: Annotated[
        str | None,
        option(OUTPUT, "COLUMN", "Name features by this column; by default, by gene symbols."),
    ] = None
    feature: Annotated[
        str | None, option(OUTPUT, "ID", "The feature that --plot shows or names, by id or label.")
    ] = None
    summary: Annotated[
        Path | None,
        option(PIPELINE, "FILE.json", "Write the counts, warnings and options, for a program."),
    ] = None
    format: Annotated[
        str | None, option(OUTPUT, "NAME", "Name the table's columns as limma or deseq2 does.")
    ] = None

    def columns(self) -> Any:
        """Return the format of the main table."""
        return self.format or "depmt"

    def save(self, outcome: Any) -> None:
        """Write the files. The summary comes last, so that it shows that all are there."""
        super().save(outcome)
        if self.summary is not None:
            from depmt.io.output.destination import replacing
            from depmt.results.record import as_json

            results = outcome if isinstance(outcome, Mapping) else {"": outcome}
            output = {name: one for name, one in self.given().items() if name in _OF_THE_LOOK}
            config = CONFIG.get()
            with replacing(self.summary) as partial:
                text = as_json(results, output, config.warnings if config else ())
                partial.write_text(text, encoding="utf-8")

    def look(self) -> dict[str, Any]:
        """Return the options of `plot` that were given."""
        return {"label": self.label, "feature": self.feature}


def checked_inputs(*inputs: Path | str | None) -> list[Path]:
    """Return the files that a command reads."""
    sources = [Path(source) for source in inputs if source is not None]
    sources += [config.path] if (config := CONFIG.get()) else []
    if sources.count(_STANDARD) > 1:
        raise InputError("Only one input can be standard input (-). Give the others as files.")
    return sources


def _table(outcome: Any, format: str = "depmt") -> "pd.DataFrame":
    from depmt.results.result import table_of

    if isinstance(outcome, depmt.Result | Mapping):
        return table_of(outcome, format)
    table: pd.DataFrame = outcome.table
    return table.set_index("method") if isinstance(outcome, depmt.Audit) else table


def _with_command(outcome: Any) -> Any:
    if isinstance(outcome, Mapping):
        return {name: _with_command(one) for name, one in outcome.items()}
    return replace(outcome, details=outcome.details | {"call": TYPED.get().shareable()})


def _plotted(outcome: Any, kind: str, path: Path) -> list[tuple[Any, Path]]:
    """A plot of one result is saved for each of several, as in volcano-1-A_vs_ctl.svg."""
    from depmt.report.plots import kinds_of

    if not isinstance(outcome, Mapping) or kind in kinds_of(dict):
        return [(outcome, path)]
    names = [re.sub(r"\W+", "_", name).strip("_")[:40] for name in outcome]
    return [
        (one, path.with_stem(f"{path.stem}-{number}-{name}"))
        for number, (name, one) in enumerate(zip(names, outcome.values(), strict=True), 1)
    ]


def deliver_table(table: "pd.DataFrame", out: Path | None) -> None:
    """Write a table to a file, or to standard output."""
    from depmt.io.output.writing import print_table, write_table

    if out is None:
        with writing(sys.stdout):
            print_table(table, sys.stdout.buffer)
    else:
        write_table(table, out)


def summary_of_several(heading: str, results: Mapping[str, "Result"]) -> str:
    """Return the warnings, and then the counts and notes of a screen or of several contrasts."""
    from depmt.results.screen_summary import level_counts, screen_notes
    from depmt.results.summary import (
        labelled_paragraphs,
        said_once,
        scale_of,
        two_readings,
    )

    said, details = screen_notes(results), {name: one.details for name, one in results.items()}
    scales = said_once({name: filter(None, [scale_of(one)]) for name, one in details.items()})
    readings = [(name, two_readings(one)) for name, one in details.items()]
    cohorts = tuple(
        text for one in details.values() if (text := (one.get("reference") or {}).get("text"))
    )
    rest = [
        ("Reference", text) if text.endswith(cohorts) else (kind, text)
        for kind, text in said
        if kind != "Warning"
    ]
    parts = [
        labelled_paragraphs(one for one in said if one[0] == "Warning"),
        labelled_paragraphs(("Readings", f"({name}) {text}") for name, text in readings if text),
        heading,
        level_counts(results).reset_index().to_string(index=False),
        labelled_paragraphs([*(("Scale", text) for text in scales), *rest]),
    ]
    return "\n".join(filter(None, parts))
