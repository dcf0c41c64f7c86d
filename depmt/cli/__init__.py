"""The command line. Commands parse and print; they import the analysis only when they run."""

from typing import Annotated

import typer

from depmt.cli.adjust import adjust
from depmt.cli.audit import audit
from depmt.cli.bound import bound
from depmt.cli.check import check
from depmt.cli.command import register
from depmt.cli.console import holding_warnings, say
from depmt.cli.demo import demo
from depmt.cli.endings import stopping_cleanly
from depmt.cli.groups import with_groups
from depmt.cli.memory import OUT_OF_MEMORY, is_out_of_memory
from depmt.cli.process import prepare_process
from depmt.cli.reference import reference
from depmt.cli.run import run
from depmt.cli.screen import screen
from depmt.cli.simulate import simulate
from depmt.core.errors import InputError
from depmt.core.version import __version__

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (demo, check, run, screen, adjust, bound, audit, reference, simulate):
    register(app, with_groups(_command))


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
    """Find the genes, proteins or phosphosites that changed, using their correlation.

    Start with `depmt demo`. Each command shows its options and examples with -h.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and status 2."""
    if arguments is None:
        prepare_process()
    with stopping_cleanly(), holding_warnings():
        try:
            return app(arguments, prog_name="depmt")  # type: ignore[no-any-return]
        except InputError as error:
            message = str(error)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            message = OUT_OF_MEMORY
        # By now the error is gone, and with it the memory that its frames held.
        say(f"Error: {message}")
        raise SystemExit(2)
