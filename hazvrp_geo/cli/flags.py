"""Offers the settings of a study as flags."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from hazvrp_geo.study.kinds import SWITCH, flag_of
from hazvrp_geo.study.settings import Study

Command = Callable[..., None]

DEFAULT_OUT = Path("results")
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]

FIRST_RUN = "A first run needs no more than these"
_ALWAYS_FIRST = ("material", "roads", "population")
_STUDY_HELP = "A TOML file with any of these settings. Flags override it."


def with_study(
    *groups: str, also: Collection[str] = (), first: Sequence[str] = ()
) -> Callable[[Command], Command]:
    """Give a command the flags of some groups, and pass it their `Study` as its first argument.

    Its help leads with the settings `first`, and with those that every first run may need.
    """
    leading = [*first, *_ALWAYS_FIRST]
    offered = [x for x in fields(Study) if x.metadata["group"] in groups or x.name in also]

    offered.sort(key=lambda x: leading.index(x.name) if x.name in leading else len(leading))

    def decorate(command: Command) -> Command:
        def run(study_file: Path | None, study_flag: Path | None, **options: Any) -> None:
            given = {each.name: options.pop(each.name) for each in offered}
            given = {name: value for name, value in given.items() if value not in (None, [])}
            file = study_flag or study_file
            command(Study.from_file(file, **given) if file else Study(**given), **options)

        own = list(inspect.signature(command).parameters.values())[1:]
        parameters = [
            _parameter(
                "study_file", Path, typer.Argument(metavar="[STUDY.toml]", help=_STUDY_HELP)
            ),
            _parameter(
                "study_flag", Path, typer.Option("--study", metavar="FILE", help="The same.")
            ),
            *(each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own),
            *(_flag(each, leads=each.name in leading) for each in offered),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        run.__doc__ = command.__doc__
        return run

    return decorate


def _parameter(name: str, kind: Any, declaration: object) -> inspect.Parameter:
    # None marks a flag that was not given, which leaves the study file's value alone.
    annotation: Any = Annotated[kind | None, declaration]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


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
    return _parameter(
        setting.name, bool if kind is SWITCH else list[str] if kind.repeats else str, option
    )
