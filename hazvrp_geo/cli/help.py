"""The two helps of each command: one screen for a first run, and all flags.

Typer's own tables cut long names short, so both are laid out here as plain text.
"""

import inspect
import shutil
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

Command = Callable[..., None]
Row = tuple[str, str]

FIRST_RUN = "For a first run"
"""The heading of the flags that `--help` lists. A flag without a heading is one of them."""

_NARROWEST, _WIDEST = 60, 100
# A longer name has a line to itself, so that it leaves room for the texts of the others.
_LONGEST_NAME_IN_LINE = 24
_HELP_ROWS = [("--help", "Show the flags of a first run."), ("--help-all", "Show every flag.")]


class Overview(TyperGroup):
    """`hazvrp` itself, whose help lists the commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the commands, each with its sentence."""
        commands = [(name, command.help or "") for name, command in self.commands.items()]
        parts = [
            f"Usage: {ctx.command_path} COMMAND [FLAGS]",
            _wrapped(self.help or ""),
            _examples(self.epilog),
            _table("Commands", commands),
            _table("Flags", map(_row, self.params)),
            _wrapped("hazvrp COMMAND --help shows how to start with a command."),
        ]
        formatter.write("\n\n".join(parts))


class _ShortHelpCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(_help_text(ctx, everything=False))


def add_command(app: typer.Typer, name: str, *examples: str) -> Callable[[Command], Command]:
    """Return a decorator that adds a command with `--help`, `--help-all` and some examples."""

    def decorate(command: Command) -> Command:
        def run(*, help_all: bool | None, **options: Any) -> None:
            command(**options)

        flag = typer.Option("--help-all", callback=_show_everything, is_eager=True, hidden=True)
        help_all = optional_parameter("help_all", bool, flag)
        set_parameters(run, [*inspect.signature(command).parameters.values(), help_all])
        epilog = "\n".join(f"hazvrp {name} {example}".strip() for example in examples)
        app.command(name, cls=_ShortHelpCommand, help=command.__doc__, epilog=epilog)(run)
        return command

    return decorate


def optional_parameter(name: str, kind: Any, declaration: object) -> inspect.Parameter:
    """Return a parameter that is None where its flag is not given."""
    annotation: Any = Annotated[kind | None, declaration]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def set_parameters(command: Command, parameters: Sequence[inspect.Parameter]) -> None:
    """Give a function the signature from which Typer makes its flags."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


def _show_everything(ctx: typer.Context, asked: bool) -> None:
    if asked:
        typer.echo(_help_text(ctx, everything=True))
        raise typer.Exit


def _help_text(ctx: Any, *, everything: bool) -> str:
    command = ctx.command
    sections: dict[str, list[Row]] = {FIRST_RUN: []}
    for parameter in command.params:
        if not parameter.hidden:
            sections.setdefault(parameter.rich_help_panel or FIRST_RUN, []).append(_row(parameter))
    arguments = [
        argument.metavar if argument.required else f"[{argument.metavar}]"
        for argument in filter(_is_argument, command.params)
    ]
    parts = [
        " ".join(["Usage:", ctx.command_path, *arguments, "[FLAGS]"]),
        _wrapped(command.help),
        _examples(command.epilog),
        _table(FIRST_RUN, sections.pop(FIRST_RUN)),
    ]
    if everything:
        parts += [_table(heading, rows) for heading, rows in sections.items()]
        parts.append(_table("Help", _HELP_ROWS))
    elif sections:
        more = sum(map(len, sections.values()))
        parts.append(_wrapped(f"{ctx.command_path} --help-all lists {more} more flags."))
    return "\n\n".join(parts)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _row(parameter: Any) -> Row:
    if _is_argument(parameter):
        # An old Typer with a new Click loses an argument's text.
        return parameter.metavar, parameter.help or ""
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    text = parameter.help or ""
    if parameter.is_flag:
        return names, text
    if parameter.show_default and parameter.default is not None:
        text += f" Default: {parameter.default}."
    return f"{names} {parameter.metavar or 'TEXT'}", text


def _examples(epilog: str | None) -> str:
    indented = [f"  {line}" for line in (epilog or "").splitlines()]
    return "\n".join(["Examples:" if len(indented) > 1 else "Example:", *indented])


def _table(heading: str, rows: Iterable[Row]) -> str:
    rows, lines = list(rows), [f"{heading}:"]
    name_width = min(max(len(name) for name, _ in rows), _LONGEST_NAME_IN_LINE)
    indent = " " * (name_width + 4)
    for name, text in rows:
        if len(name) > name_width:
            lines += [f"  {name}", _wrapped(text, indent, indent)]
        else:
            lines.append(_wrapped(text, f"  {name}".ljust(len(indent)), indent))
    return "\n".join(lines)


def _wrapped(text: str, first_indent: str = "", indent: str = "") -> str:
    """Break lines between words only, so that flags and addresses stay whole."""
    columns = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    return textwrap.fill(
        text,
        columns - 1,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
