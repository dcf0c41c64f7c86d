"""`depmt bound`."""

from pathlib import Path
from typing import Annotated

import depmt
from depmt.cli.comparison import Comparison
from depmt.cli.console import say
from depmt.cli.inputs import Pairing
from depmt.cli.options import Out, Seed, Sheet, Table, files_in, option
from depmt.cli.output import Outputs, deliver_table
from depmt.core.errors import InputError
from depmt.options.declaration import COMPARE
from depmt.options.fitting import ImportedOptions


def bound(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparison,
    selection: Annotated[
        list[Path] | None,
        option(COMPARE, "FILE", "Ids of features, one on each line; may be repeated."),
    ] = None,
    confidence: Annotated[
        float, option(COMPARE, "LEVEL", "The chance that all the bounds are right.")
    ] = 0.9,
    pairing: Pairing,
    seed: Seed = 0,
    out: Out = None,
    fitting: ImportedOptions,
) -> None:
    """Say how many features of your own lists changed, at least.

    The lists may be chosen after seeing the results. A row for each, and one for all the features,
    goes to --out or to standard output.

    Examples:
      depmt bound table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --selection kinases.txt --selection top.txt

      depmt bound ratios.tsv --ratios --selection top.txt --confidence 0.95
    """
    import numpy as np
    import pandas as pd

    from depmt.core.labels import labels
    from depmt.core.types import TESTED
    from depmt.workflows.bound import selected

    outputs, files = Outputs(out), selection or []
    outputs.check(pd.DataFrame, table, samples, pairing.minus, *files, *files_in(fitting))
    fit = pairing.fit(table, samples, comparison.single() | fitting)
    tested, rows = (fit.table["status"] == TESTED).to_numpy(), []
    ids = pd.Index(labels(fit.table.index))
    for path in (*files, None):
        try:
            chosen = np.ones_like(tested) if path is None else selected(path, ids)
        except InputError as error:
            raise InputError(f"In --selection {path}: {error}") from None
        least = depmt.bound(fit, chosen, confidence, seed=seed)
        rows.append((str(path or "all features"), chosen.sum(), tested[chosen].sum(), least))
    say(f"{fit.contrast}.")
    say(f"With {100 * confidence:g}% confidence, every row's at_least is right, all at once.")
    found = pd.DataFrame(rows, columns=["selection", "size", "tested", "at_least"])
    deliver_table(found.set_index("selection"), outputs.out)
