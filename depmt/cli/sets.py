"""Where the table of sets goes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import depmt
from depmt.cli.groups import Group
from depmt.cli.options import option
from depmt.cli.output import Outputs, checked_inputs, deliver_table
from depmt.core.errors import InputError
from depmt.options.declaration import SETS, given
from depmt.options.testing import SetOptions


@dataclass
class SetOutput(Group):
    """The file of the sets' table."""

    sets_out: Annotated[
        Path | None, option(SETS, "FILE", "Write the table of sets here: .tsv, .csv or .xlsx.")
    ] = None

    def check(
        self,
        options: Mapping[str, Any],
        outputs: Outputs,
        *inputs: Path | str | None,
        also: Path | None = None,
    ) -> None:
        """Refuse at once what cannot or must not be written. `also` is a further table."""
        if (sets := options.get("sets")) is None:
            if named := [*self.given(), *given(SetOptions, options)]:
                raise InputError(f"--{named[0].replace('_', '-')} needs --sets.")
            return
        outputs.check(depmt.Result, *inputs, also=self.sets_out)
        if also and also.resolve() in map(Path.resolve, checked_inputs(sets, self.sets_out)):
            raise InputError(f"{also} is named twice. Give each file its own name.")

    def deliver(self, results: Any) -> None:
        """Write the table of sets, if it was asked for."""
        if self.sets_out is not None:
            from depmt.results.enrichment import sets_of

            deliver_table(sets_of(results), self.sets_out)
