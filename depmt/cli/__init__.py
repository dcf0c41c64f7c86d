"""The command line. Commands parse and print; they import the analysis only when they run."""

import warnings
from typing import Annotated

import typer

from depmt.cli.adjust import adjust
from depmt.cli.audit import audit
from depmt.cli.demo import demo
from depmt.cli.groups import with_groups
from depmt.cli.run import run
from depmt.cli.screen import screen
from depmt.cli.simulate import simulate
from depmt.core.errors import InputError, InputWarning
from depmt.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (demo, run, screen, adjust, audit, simulate):
    app.command()(with_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"depmt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the genes, proteins or phosphosites that changed, using their correlation."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and status 2."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: typer.echo(
                f"Warning: {message}", err=True
            )
            app(arguments, prog_name="depmt")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise SystemExit(2) from None
