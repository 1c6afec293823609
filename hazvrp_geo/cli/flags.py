"""Offers the settings of a study as flags."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from hazvrp_geo.cli.help import FIRST_RUN, Command, optional_parameter, set_parameters
from hazvrp_geo.study.kinds import SWITCH, flag_of
from hazvrp_geo.study.questions import settings_of
from hazvrp_geo.study.settings import Study

DEFAULT_OUT = Path("results")
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]

_ALWAYS_FIRST = ("material", "roads", "population", "language")
_STUDY_HELP = "A study file, which can hold any setting. Flags override it."
_STUDY_FILE = "Study file"


def with_study(question: str, *, first: Sequence[str]) -> Callable[[Command], Command]:
    """Give a command the flags of a question, and pass it their `Study` as its first argument.

    Its `--help` lists the settings `first`, and those that every first run may need.
    """
    leading = [*first, *_ALWAYS_FIRST]
    taken = settings_of(question)
    offered = [setting for setting in fields(Study) if setting.name in taken]
    offered.sort(key=lambda x: leading.index(x.name) if x.name in leading else len(leading))

    def decorate(command: Command) -> Command:
        def run(study_file: Path | None, study_flag: Path | None, **options: Any) -> None:
            given = {each.name: options.pop(each.name) for each in offered}
            # A flag that was not given leaves the study file's value alone.
            given = {name: value for name, value in given.items() if value not in (None, [])}
            file = study_flag or study_file
            command(Study.from_file(file, **given) if file else Study(**given), **options)

        own = list(inspect.signature(command).parameters.values())[1:]
        study_option = typer.Option(
            "--study", metavar="FILE", help="The same as STUDY.toml.", rich_help_panel=_STUDY_FILE
        )
        parameters = [
            optional_parameter(
                "study_file", Path, typer.Argument(metavar="STUDY.toml", help=_STUDY_HELP)
            ),
            *(_flag(each, leads=each.name in leading) for each in offered),
            *(each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own),
            optional_parameter("study_flag", Path, study_option),
        ]
        set_parameters(run, parameters)
        run.__doc__ = command.__doc__
        return run

    return decorate


def _flag(setting: Field[Any], *, leads: bool) -> inspect.Parameter:
    kind, flag, default = setting.metadata["kind"], flag_of(setting.name), setting.default
    shown = f"{default:g}" if isinstance(default, float) else str(default)
    option = typer.Option(
        f"{flag}/--no-{flag[2:]}" if kind is SWITCH else flag,
        metavar=kind.metavar or None,
        help=setting.metadata["help"]
        + ("" if default in (None, ()) or kind is SWITCH else f" Default: {shown}."),
        show_default=False,
        rich_help_panel=FIRST_RUN if leads else setting.metadata["group"],
    )
    # Values stay text here, so that flags and study files are checked by the same code.
    return optional_parameter(
        setting.name, bool if kind is SWITCH else list[str] if kind.repeats else str, option
    )
