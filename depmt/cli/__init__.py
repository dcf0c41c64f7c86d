"""The command line. Commands parse and print; they import the analysis only when they run."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from depmt.cli.command import Pipeline, register
from depmt.cli.console import holding_warnings, say
from depmt.cli.endings import stopping_cleanly
from depmt.cli.groups import with_groups
from depmt.cli.memory import OUT_OF_MEMORY, is_out_of_memory
from depmt.cli.process import prepare_process
from depmt.core.errors import InputError
from depmt.core.version import __version__

# Each is the function of that name, in the module of that name.
COMMANDS = ("demo", "check", "run", "screen", "adjust", "bound", "audit", "reference", "simulate")


def _application(first_word: str) -> typer.Typer:
    """Return the program, with only the command that is asked for if there is one."""
    is_command = first_word in COMMANDS
    app = typer.Typer(
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(add_help_option=not is_command)((lambda: None) if is_command else _options)
    for name in [first_word] if is_command else COMMANDS:
        command = getattr(import_module(f"depmt.cli.{name}"), name)
        register(app, with_groups(command, None if name in ("demo", "simulate") else Pipeline))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"depmt {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the genes, proteins or phosphosites that changed, using their correlation.

    Start with `depmt demo`. Each command shows its main options with -h, and all with --help.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and status 2."""
    if arguments is None:
        prepare_process()
    app = _application(next(iter(sys.argv[1:] if arguments is None else arguments), ""))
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
