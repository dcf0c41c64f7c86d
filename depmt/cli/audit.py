"""`depmt audit`."""

import depmt
from depmt.cli.comparison import Comparison
from depmt.cli.console import say
from depmt.cli.inputs import Pairing
from depmt.cli.options import Methods, Sheet, Table, files_in
from depmt.cli.output import Outputs
from depmt.cli.progress import progress_bars
from depmt.options.fitting import StudyOptions
from depmt.options.testing import AuditOptions


def audit(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparison,
    pairing: Pairing,
    fitting: StudyOptions,
    method: Methods = None,
    options: AuditOptions,
    outputs: Outputs,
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
    outputs.check(
        depmt.Audit, table, samples, pairing.minus, *files_in(fitting), *files_in(options)
    )
    fit = pairing.fit(table, samples, comparison.single() | fitting)
    say()  # the fit's warnings, before the long wait
    with progress_bars(at_once=True):
        found = depmt.audit(fit, method, **options) if method else depmt.audit(fit, **options)
    outputs.deliver(found)
    say(found.summary())
