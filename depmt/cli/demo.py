"""`depmt demo`."""

import os
import shlex
import tempfile
from pathlib import Path

import depmt
from depmt.cli.console import say, show
from depmt.cli.output import Outputs
from depmt.core.files import packaged
from depmt.options.declaration import settled
from depmt.options.testing import LevelOptions

_INTRODUCTION = (
    "Acute lymphoblastic leukaemia of the B lineage, with the BCR/ABL fusion against none (NEG).\n"
    "Real microarrays from Chiaretti et al. (2004), by way of Bioconductor's ALL package.\n"
)
_SHOWN = ["effect", "bh_adjusted", "adjusted_effect", "adjusted_p_value", "q_value"]


def demo(*, level: LevelOptions, outputs: Outputs) -> None:
    """Analyse the real leukaemia data that comes with depmt.

    Shows the summary and the first discoveries, and writes the report depmt-demo.html; --out saves
    the whole table.

    Examples:
      depmt demo

      depmt demo --alpha 0.1 --out leukaemia.xlsx --report leukaemia.html
    """
    table, samples = packaged("data/all_bcr_abl.tsv.gz"), packaged("data/all_bcr_abl_samples.tsv")
    outputs.check(depmt.Result, table, samples)
    result = depmt.analyze(table, samples, group="group", contrast=("BCR/ABL", "NEG"), **level)
    say(f"{_INTRODUCTION}\n{result.summary()}\n")
    outputs.report = outputs.report or _free_name()
    outputs.save(result)
    if outputs.out is None and result.rejected.any():
        first = result.table[result.rejected].sort_values(["stage", "q_value"]).head(10)
        show(first[_SHOWN].to_string(float_format="{:.3g}".format))
    say(f"\nThe report, with plots: {outputs.report}")
    command = ["depmt", "run", str(table), "--samples", str(samples), "--group", "group"]
    command += [
        "--contrast",
        "BCR/ABL",
        "NEG",
    ]
    for name, value in settled(LevelOptions, level).items():
        command += [f"--{name}", str(value)]
    say(f"\nThe same analysis, as for a table of your own:\n{shlex.join(command)}")


def _free_name() -> Path:
    """The user has not named this file, so it replaces none."""
    folder = Path() if os.access(Path(), os.W_OK) else Path(tempfile.mkdtemp())
    path, number = folder / "depmt-demo.html", 1
    while path.exists():
        number += 1
        path = folder / f"depmt-demo-{number}.html"
    return path
