"""`depmt audit`."""

from typing import Annotated, Any

import depmt
from depmt.cli.comparison import Comparison
from depmt.cli.console import say
from depmt.cli.groups import Adjustment, Fitting, Proteins, Running, Tuning
from depmt.cli.inputs import Pairing
from depmt.cli.options import RUNNING, Alpha, Alternative, Methods, Seed, Sheet, Table, option
from depmt.cli.output import Outputs
from depmt.cli.progress import progress_bars


def audit(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparison,
    adjustment: Adjustment,
    pairing: Pairing,
    method: Methods = None,
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    signal: Annotated[
        list[str] | None,
        option(
            RUNNING,
            "KIND-PERCENT",
            "Such as none, random-1, module-10, real-5 or confounded-5; may be repeated.",
        ),
    ] = None,
    seed: Seed = 0,
    running: Running,
    max_replicates: Annotated[
        int | None, option(RUNNING, "N", "Go on to this many while a verdict is undecided.")
    ] = None,
    outputs: Outputs,
    fitting: Fitting,
    proteins: Proteins,
    tuning: Tuning,
) -> None:
    """Check the methods' error rate and power on your own data, with known changes added.

    It compares auto and bh, or those named, in 100 replicates or more. The figures go to --out or
    to standard output, and the verdicts to standard error.

    Examples:
      depmt audit table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --report audit.html

      depmt audit table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --method auto --signal random-5
    """
    outputs.check(depmt.Audit, table, samples, pairing.minus, *proteins.files, *tuning.files)
    fit = pairing.fit(
        table,
        samples,
        comparison.single() | adjustment.given() | fitting.given() | proteins.given(),
    )
    say()  # the fit's warnings, before the long wait
    chosen = {"methods": method, "signals": signal, "max_replicates": max_replicates}
    lists: dict[str, Any] = {name: one for name, one in chosen.items() if one not in (None, [])}
    with progress_bars(at_once=True):
        found = depmt.audit(
            fit,
            alpha=alpha,
            alternative=alternative,
            seed=seed,
            **lists,
            **running.given(),
            **tuning.given(),
        )
    outputs.deliver(found)
    say(found.summary())
