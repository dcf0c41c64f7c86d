"""A command's help: with -h the options that most people need, and with --help all of them."""

import inspect
import re
from typing import Any

from depmt.options.declaration import TITLES, declared
from depmt.options.testing import AnalyzeOptions

WHOLE_HELP = "depmt.whole_help"
# A command with no more options than this shows them all.
_FEW = 24


def write_help(command: Any, ctx: Any, formatter: Any) -> None:
    """Write the examples, and each group of options under its title."""
    examples, parameters = inspect.cleandoc(command.epilog or ""), command.get_params(ctx)
    with formatter.section("Examples"):
        for line in examples.splitlines():
            formatter.write(f"  {line}".rstrip() + "\n")
    shown = parameters
    if len(parameters) > _FEW and not ctx.meta.get(WHOLE_HELP):
        shown = [one for one in parameters if _is_common(one, examples)]
    groups = {title: list[tuple[str, str]]() for title in ("Arguments", "Options", *TITLES)}
    for parameter in shown:
        title = getattr(parameter, "rich_help_panel", None)
        plain = f"{parameter.param_type_name.title()}s"
        if record := parameter.get_help_record(ctx):
            groups[title if isinstance(title, str) else plain].append(record)
    for title, records in groups.items():
        if records:
            with formatter.section(title):
                formatter.write_dl(records)
    if len(shown) < len(parameters):
        formatter.write(
            f"\n`depmt {command.name} --help` shows all {len(parameters) - 2} options.\n"
        )


def _is_common(parameter: Any, examples: str) -> bool:
    option = declared(AnalyzeOptions).get(parameter.name)
    return (
        parameter.param_type_name == "argument"
        or bool(option and option.common)
        or parameter.opts[0] in re.findall(r"--[\w-]+", examples)
    )
