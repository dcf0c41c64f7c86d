"""`depmt run`."""

from pathlib import Path
from typing import Annotated, Any

import depmt
from depmt.cli.comparison import Comparisons
from depmt.cli.console import say
from depmt.cli.guide import guided
from depmt.cli.inputs import Pairing
from depmt.cli.options import Sheet, Table, files_in, option
from depmt.cli.output import LabelledOutputs, deliver_table, summary_of_several
from depmt.cli.sets import SetOutput
from depmt.core.errors import InputError, counted
from depmt.options.declaration import OUTPUT, SETS, settled
from depmt.options.fitting import StudyOptions
from depmt.options.testing import LevelOptions, SideOptions, TestingOptions


def run(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparisons,
    pairing: Pairing,
    fitting: StudyOptions,
    testing: TestingOptions,
    outputs: LabelledOutputs,
    sets: SetOutput,
    blocks_out: Annotated[
        Path | None,
        option(OUTPUT, "FILE", "Write a decorrelated method's table of blocks here."),
    ] = None,
    modules_out: Annotated[
        Path | None, option(SETS, "FILE", "Test modules, and write their table here.")
    ] = None,
) -> None:
    """Test every feature of a table for a change between groups.

    The result table goes to --out or to standard output, and the summary to standard error. With no
    contrast, it lists the sheet's columns and levels, and prints a command to copy. Repeat
    --contrast or --coef for several contrasts, which are stacked in one table.

    Examples:
      depmt run table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --out result.xlsx --report report.html

      depmt run counts.tsv --samples sheet.tsv --group dose --covariate batch \\
          --contrast low none --contrast high none --out result.tsv
    """
    from depmt.core.checks import check_alpha
    from depmt.results.result import stacked

    alpha = check_alpha(settled(LevelOptions, testing)["alpha"])
    inputs = table, samples, pairing.minus, *files_in(fitting), *files_in(testing)
    inputs += (comparison.contrasts,) * isinstance(comparison.contrasts, str)
    outputs.check(depmt.Result, *inputs, also=blocks_out)
    sets.check(testing, outputs, *inputs, also=blocks_out)
    if modules_out is not None:
        outputs.check(depmt.Result, *inputs, also=modules_out)
        if modules_out.resolve() in [one.resolve() for one in (blocks_out, sets.sets_out) if one]:
            raise InputError(f"{modules_out} is named twice. Give each file its own name.")
        testing["modules"] = True
    further = {"blocks": blocks_out, "modules": modules_out}
    decorrelates = testing.get("method", "").lower().startswith("decorrelated")
    if blocks_out is not None and not (decorrelates and "blocks" in testing):
        raise InputError("--blocks-out needs --blocks and a method such as decorrelated-ks.")
    options: dict[str, Any] = dict(fitting)
    several = comparison.several()
    if several is not None and not pairing.applies(samples, several):
        with guided(table, samples, several | options):
            results = depmt.compare(table, samples, **several, **options, **testing)
        alternative = settled(SideOptions, testing)["alternative"]
        heading = f"{counted(len(results), 'contrast')}: {alternative}, alpha = {alpha:g}"
        if comparison.by is not None:
            names = dict.fromkeys(one.details["comparison"] for one in results.values())
            heading = f"{', '.join(names)} by {comparison.by}: {alternative}, alpha = {alpha:g}"
        say(summary_of_several(heading, results))
        for kind, path in further.items():
            if path is not None:
                deliver_table(stacked(results, [x.details[kind] for x in results.values()]), path)
        sets.deliver(results)
        outputs.deliver(results)
        return
    fit = pairing.fit(table, samples, comparison.single() | options)
    result = depmt.discover(fit, **testing)
    say(result.summary())
    for kind, path in further.items():
        if path is not None:
            deliver_table(result.details[kind], path)
    sets.deliver(result)
    outputs.deliver(result)
