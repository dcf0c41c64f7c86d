"""`depmt demo`."""

import shlex
from pathlib import Path

import typer

import depmt
from depmt.cli.options import Alpha, Out, Seed
from depmt.cli.output import Destinations, deliver

_INTRODUCTION = (
    "Acute lymphoblastic leukaemia of the B lineage, with the BCR/ABL fusion against none (NEG).\n"
    "Real microarrays from Chiaretti et al. (2004), by way of Bioconductor's ALL package.\n"
)
_SHOWN = ["effect", "t", "bh_adjusted", "adjusted_effect", "q_value"]


def demo(alpha: Alpha = 0.05, seed: Seed = 0, out: Out = None) -> None:
    """Analyse the real leukaemia data that comes with depmt.

    Shows the summary and the first discoveries; --out saves the whole table.
    """
    table, samples = _example("all_bcr_abl.tsv.gz"), _example("all_bcr_abl_samples.tsv")
    Destinations(out).check(table, samples)
    result = depmt.analyze(
        table, samples, group="group", contrast=("BCR/ABL", "NEG"), alpha=alpha, seed=seed
    )
    typer.echo(f"{_INTRODUCTION}\n{result.summary()}\n", err=True)
    if out is not None:
        deliver(result.table, out)
    elif result.rejected.any():
        first = result.table[result.rejected].sort_values(["stage", "q_value"]).head(10)
        typer.echo(first[_SHOWN].to_string(float_format="{:.3g}".format))
    command = ["depmt", "run", str(table), "--samples", str(samples), "--group", "group"]
    command += ["--contrast", "BCR/ABL", "NEG", "--alpha", str(alpha), "--seed", str(seed)]
    typer.echo(f"\nThe same analysis, as for a table of your own:\n{shlex.join(command)}", err=True)


def _example(name: str) -> Path:
    """Find a data file inside an installed package, or beside the package in a checkout."""
    package = Path(depmt.__file__).parent
    installed = package / "data" / name
    return installed if installed.exists() else package.parent / "data" / name
