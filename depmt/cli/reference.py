"""`depmt reference`."""

from pathlib import Path
from typing import Annotated

import depmt
from depmt.cli.console import say
from depmt.cli.options import Sheet, Table, flag, option
from depmt.cli.output import checked_inputs
from depmt.options.declaration import OUTPUT
from depmt.options.fitting import TableOptions


def reference(
    table: Table,
    *,
    samples: Sheet = None,
    covariates: Annotated[list[str] | None, flag("covariates")] = None,
    out: Annotated[Path, option(OUTPUT, "FILE", "Write the reference here, such as NAME.npz.")],
    options: TableOptions,
) -> None:
    """Learn how features vary together in a cohort, for small studies of the same tissue.

    The file holds no sample's values. Give it to `depmt run` as --reference.

    Examples:
      depmt reference cohort.tsv --out liver.npz

      depmt reference cohort.tsv --samples sheet.tsv --covariate sex \\
          --covariate batch --out liver.npz
    """
    from depmt.io.resources.reference_file import check_reference_destination

    check_reference_destination(out, checked_inputs(table, samples))
    estimated = depmt.learn_reference(table, samples, covariates or (), **options)
    say(estimated.summary())
    depmt.write(estimated, out)
