"""What every command shares: help in titled groups, and a check of the words as they were typed."""

import inspect
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

from depmt.cli.memory import prepare_for_limits
from depmt.cli.process import load_libraries, reading_ahead
from depmt.cli.progress import progress_bars
from depmt.cli.values import convert_plain_values
from depmt.cli.words import TYPED, Flag, Typed, checked
from depmt.options.declaration import TITLES


class Command(TyperCommand):
    """A command whose `epilog` holds its examples."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse the slips that the parser would pass over, or explain badly."""
        if not args and any(parameter.required for parameter in self.params):
            typer.echo(ctx.get_help(), err=True)
            raise typer.Exit(2)
        flags: dict[str, Flag] = {}
        for option in self.get_params(ctx):
            if option.param_type_name == "option":
                values = [] if getattr(option, "is_flag", False) else str(option.metavar).split()
                flag = Flag(option.opts[0], values, option.multiple)
                flags |= dict.fromkeys([*option.opts, *option.secondary_opts], flag)
        if not set(args) & set(ctx.help_option_names):
            TYPED.set(Typed(str(self.name), list(args)))
            n_arguments = sum(one.param_type_name == "argument" for one in self.params)
            args = checked(args, flags, n_arguments)
        else:
            args = ["--help"]
        convert_plain_values(self, ctx)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Run the command, which has not yet imported the numerical libraries."""
        table = None if prepare_for_limits() else ctx.params.get("table")
        with progress_bars(), reading_ahead(table):
            load_libraries()
            return super().invoke(ctx)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the usage, the examples, and each group of options under its title."""
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        with formatter.section("Examples"):
            for line in inspect.cleandoc(self.epilog or "").splitlines():
                formatter.write(f"  {line}".rstrip() + "\n")
        groups = {title: list[tuple[str, str]]() for title in ("Arguments", "Options", *TITLES)}
        for parameter in self.get_params(ctx):
            title = getattr(parameter, "rich_help_panel", None)
            plain = f"{parameter.param_type_name.title()}s"
            if record := parameter.get_help_record(ctx):
                groups[title if isinstance(title, str) else plain].append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def register(app: typer.Typer, command: Callable[..., None]) -> None:
    """Add a command, whose docstring ends with its examples under that heading."""
    text, _, examples = inspect.cleandoc(command.__doc__ or "").partition("\nExamples:")
    app.command(cls=Command, help=text, epilog=examples)(command)
