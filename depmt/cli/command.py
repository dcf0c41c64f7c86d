"""What every command shares: a check of the words as they were typed, --config and --strict."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from depmt.cli.config import CONFIG, read_config
from depmt.cli.console import has_warned, say
from depmt.cli.groups import Group
from depmt.cli.help import WHOLE_HELP, write_help
from depmt.cli.memory import prepare_for_limits
from depmt.cli.options import option
from depmt.cli.process import load_libraries, reading_ahead
from depmt.cli.progress import progress_bars
from depmt.cli.values import convert_plain_values
from depmt.cli.words import TYPED, Flag, Typed, checked, options_among
from depmt.options.declaration import PIPELINE

_WARNED = 3


@dataclass
class Pipeline(Group):
    """The flags that a Command acts on by itself."""

    config: Annotated[
        Path | None,
        option(PIPELINE, "FILE", "Take options from a TOML file, or repeat a --summary's run."),
    ] = None
    strict: Annotated[
        bool, option(PIPELINE, "", f"End with status {_WARNED} after a warning.", "--strict")
    ] = False


class Command(TyperCommand):
    """A command whose `epilog` holds its examples."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse the slips that the parser would pass over, or explain badly."""
        if not args and any(parameter.required for parameter in self.params):
            typer.echo(ctx.get_help(), err=True)
            raise typer.Exit(2)
        convert_plain_values(self, ctx)
        if set(args) & set(ctx.help_option_names):
            ctx.meta[WHOLE_HELP] = "--help" in args
            return super().parse_args(ctx, ["--help"])
        flags, by_name = dict[str, Flag](), dict[str, Flag]()
        for one in self.get_params(ctx):
            if one.param_type_name == "option":
                values = [] if getattr(one, "is_flag", False) else str(one.metavar).split()
                flag = Flag(one.opts[0], values, one.multiple, bool(one.secondary_opts))
                flags |= dict.fromkeys([*one.opts, *one.secondary_opts], flag)
                by_name |= {str(one.name): flag} if one in self.params else {}
        TYPED.set(Typed(str(self.name), list(args)))
        arguments = [str(one.name) for one in self.params if one.param_type_name == "argument"]
        args = checked(args, flags, len(arguments))
        config, typed = None, options_among(args, flags)
        if (path := typed.get("--config")) is not None:
            given = [name for name, flag in by_name.items() if flag.name in typed]
            config = read_config(Path(path), str(self.name), by_name, arguments[0], given)
            ctx.default_map = config.typed
        CONFIG.set(config)
        rest = super().parse_args(ctx, args)
        ctx.params.update(config.direct if config else {})
        return rest

    def invoke(self, ctx: Any) -> None:
        """Run the command, which has not yet imported the numerical libraries."""
        table = None if prepare_for_limits() else ctx.params.get("table")
        with progress_bars(), reading_ahead(table):
            load_libraries()
            if config := CONFIG.get():
                config.check_repeat(ctx.params)
            super().invoke(ctx)
        say()
        if ctx.params.get("strict") and has_warned():
            say(f"All was written. There is a warning, so --strict ends with status {_WARNED}.")
            raise typer.Exit(_WARNED)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the usage, the examples and the options."""
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        write_help(self, ctx, formatter)


def register(app: typer.Typer, command: Callable[..., None]) -> None:
    """Add a command, whose docstring ends with its examples under that heading."""
    text, _, examples = inspect.cleandoc(command.__doc__ or "").partition("\nExamples:")
    app.command(cls=Command, help=text, epilog=examples)(command)
