"""The options that test sets of features beside the features themselves."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import depmt
from depmt.cli.groups import Group
from depmt.cli.options import SETS, option
from depmt.cli.output import Outputs, checked_inputs, deliver_table
from depmt.core.errors import InputError


@dataclass
class SetOptions(Group):
    """The sets, the question about them, and where the answer goes."""

    sets: Annotated[
        str | None,
        option(
            SETS, "FILE|COLUMN", "Also test these sets: GMT, two columns, or a column of TABLE."
        ),
    ] = None
    sets_out: Annotated[
        Path | None, option(SETS, "FILE", "Write the table of sets here: .tsv, .csv or .xlsx.")
    ] = None
    question: Annotated[
        str | None,
        option(SETS, "changed|enriched", "Changed at all, as by default, or more than the rest."),
    ] = None
    min_set_size: Annotated[
        int | None, option(SETS, "N", "Leave a set with fewer tested features untested.")
    ] = None
    match_by: Annotated[
        str | None,
        option(SETS, "COLUMN", "TABLE's column of the sets' ids; by default, the best match."),
    ] = None

    def given(self) -> dict[str, Any]:
        """Return the options that were given, as keywords."""
        return {name: value for name, value in super().given().items() if name != "sets_out"}

    def check(self, outputs: Outputs, *inputs: Path | str | None, also: Path | None = None) -> None:
        """Refuse at once what cannot or must not be written. `also` is a further table."""
        if self.sets is None:
            if given := super().given():
                raise InputError(f"--{next(iter(given)).replace('_', '-')} needs --sets.")
            return
        outputs.check(depmt.Result, *inputs, self.sets, also=self.sets_out)
        if also and also.resolve() in map(Path.resolve, checked_inputs(self.sets, self.sets_out)):
            raise InputError(f"{also} is named twice. Give each file its own name.")

    def deliver(self, results: Any) -> None:
        """Write the table of sets, if it was asked for."""
        if self.sets_out is not None:
            from depmt.results.enrichment import sets_of

            deliver_table(sets_of(results), self.sets_out)
