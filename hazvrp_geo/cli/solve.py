"""The `solve` command."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from data_pipeline.errors import InputError
from hazvrp_geo.cli.console import console, errors, progress_display
from hazvrp_geo.cli.flags import DEFAULT_OUT, Out
from hazvrp_geo.cli.help import FIRST_RUN
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.study.kinds import LANGUAGE

if TYPE_CHECKING:
    from hazvrp_geo.games.equilibrium import Equilibrium

_MATRICES, _FLEET, _GAME, _VRP = "Link game: inputs", "Fleet", "Link game: method", "VRPLIB file"
_NEEDED = ("normal", "failed", "demands", "capacity")
_GAME_INPUTS = (*_NEEDED, "minutes", "service_minutes", "shift_minutes", "encoding", "language")
_GAME_OPTIONS = tuple(field.name for field in fields(GameOptions) if field.name != "seed")
_LINKS_LISTED = 3


def _option(panel: str, metavar: str | None, text: str, *names: str, default: object = None) -> Any:
    # Flags default to None, so that one that was given but does not apply can be refused.
    text += "" if default is None else f" Default: {default}."
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def solve_command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE.vrp", help="A VRPLIB file, in place of the matrices."),
    ] = None,
    normal: Annotated[
        Path | None,
        _option(
            FIRST_RUN, "FILE", "The normal cost from each stop (row) to each other stop (column)."
        ),
    ] = None,
    failed: Annotated[
        Path | None,
        _option(FIRST_RUN, "FILE", "The cost of each link when it fails, in the same layout."),
    ] = None,
    demands: Annotated[
        Path | None, _option(FIRST_RUN, "FILE", "A table with the columns id and demand.")
    ] = None,
    minutes: Annotated[Path | None, _option(_MATRICES, "FILE", "Driving times.")] = None,
    encoding: Annotated[str | None, _option(_MATRICES, "NAME", "The files' code page.")] = None,
    capacity: Annotated[float | None, _option(FIRST_RUN, "N", "What one truck carries.")] = None,
    vehicles: Annotated[int | None, _option(_FLEET, "N", "The most routes in a plan.")] = None,
    service_minutes: Annotated[float | None, _option(_FLEET, "N", "Time at each customer.")] = None,
    shift_minutes: Annotated[
        float | None, _option(_FLEET, "N", "The longest route; needs --minutes.")
    ] = None,
    method: Annotated[
        str | None,
        _option(
            _GAME,
            "lp|msa",
            "Column generation, or the published successive averages.",
            default=GameOptions.method,
        ),
    ] = None,
    tabu: Annotated[
        bool | None,
        _option(_GAME, None, "Improve the savings plans, or not.", "--tabu/--no-tabu"),
    ] = None,
    failures: Annotated[
        int | None, _option(_GAME, "K", "Links that fail at once.", default=GameOptions.failures)
    ] = None,
    prove: Annotated[
        bool | None, _option(_GAME, None, "Prove the gap; for small instances.", "--prove")
    ] = None,
    prove_seconds: Annotated[
        float | None,
        _option(_GAME, "S", "Time allowed for the proof.", default=GameOptions.prove_seconds),
    ] = None,
    tenure: Annotated[
        int | None,
        _option(_GAME, "N", "Moves for which undoing one is tabu.", default=GameOptions.tenure),
    ] = None,
    max_iterations: Annotated[
        int | None, _option(_GAME, "N", "The most iterations.", default="by size")
    ] = None,
    target_gap: Annotated[
        float | None,
        _option(_GAME, "SHARE", "lp stops at this estimated gap; 0.01 is 1%.", default="by size"),
    ] = None,
    patience: Annotated[
        int | None,
        _option(
            _GAME,
            "N",
            "msa stops after this many iterations without gain.",
            default=GameOptions.patience,
        ),
    ] = None,
    recent_failures: Annotated[
        int | None,
        _option(
            _GAME,
            "N",
            "msa counts its last N failures twice; 0 is as published.",
            default=GameOptions.recent_failures,
        ),
    ] = None,
    seconds: Annotated[
        float | None, _option(_VRP, "S", "How long to search.", default="a number of steps")
    ] = None,
    unrounded: Annotated[
        bool | None, _option(_VRP, None, "Do not round EUC_2D distances.", "--unrounded")
    ] = None,
    language: Annotated[
        str | None, _option(_GAME, LANGUAGE.metavar, "The language of the page.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="One seed gives one answer.")
    ] = GameOptions.seed,
    out: Out = DEFAULT_OUT,
) -> None:
    """Solve the link game on cost matrices, or a routing problem in a VRPLIB file."""
    given = {name: value for name, value in locals().items() if value is not None}
    _check_flags(given)

    from hazvrp_geo.api import solving
    from hazvrp_geo.games.wording import cost_text

    with progress_display(planning=True) as progress:
        shared: dict[str, Any] = {"vehicles": vehicles, "out": out, "progress": progress}
        if file is not None:
            plan = solving.solve_vrp(
                file, seconds=seconds, rounded=not unrounded, seed=seed, warn=_warn, **shared
            )
        else:
            options = GameOptions(seed=seed, **{x: given[x] for x in _GAME_OPTIONS if x in given})
            inputs = {name: given[name] for name in _GAME_INPUTS if name in given}
            result = solving.solve(**inputs, options=options, warn=_warn, **shared)
    if file is not None:
        console.print(
            f"Cost {cost_text(plan.cost)} with {len(plan.routes)} route(s).", style="bold"
        )
        console.print("This is the cheapest plan found; it is not proved to be the cheapest.")
        console.print(f"The routes are in {out / solving.SOLUTION_FILE}.")
    else:
        _print_game(result)
        page, record = out / solving.PAGE_FILE, out / solving.EQUILIBRIUM_FILE
        console.print(f"Open {page}. The plans are in {record}.")


def _check_flags(given: Mapping[str, Any]) -> None:
    """Refuse flags that are missing, or that would be ignored."""

    def flag(name: str) -> str:
        return f"--{'no-' * (given.get(name) is False)}{name.replace('_', '-')}"

    def refuse(names: tuple[str, ...], reason: str) -> None:
        for name in names:
            if name in given:
                raise InputError(f"{flag(name)} {reason}. Leave it out.")

    if "file" in given:
        refuse((*_GAME_INPUTS, *_GAME_OPTIONS), "does not apply to a VRPLIB file")
        return
    missing = [flag(name) for name in _NEEDED if name not in given]
    if missing:
        raise InputError(f"Give {', '.join(missing)}; or give a VRPLIB file instead.")
    refuse(("seconds", "unrounded"), "applies only to a VRPLIB file")
    if given.get("method") == "msa":
        refuse(("target_gap",), "applies only to --method lp")
    else:
        refuse(("patience", "recent_failures"), "applies only to --method msa")
    if "prove" not in given:
        refuse(("prove_seconds",), "applies only with --prove")


def _warn(message: str) -> None:
    errors.print(f"Warning: {message}", style="yellow")


def _print_game(result: "Equilibrium") -> None:
    from hazvrp_geo.games import wording

    for label, value in wording.figures(result).items():
        console.print(f"{label:<23}{value}", style="bold")
    console.print(wording.verdict(result))
    links = result.critical_links
    if links:
        listed = ", ".join(
            f"{wording.link_text(link.stops)} ({link.failure_probability:.1%})"
            for link in links[:_LINKS_LISTED]
        )
        rest = f" and {len(links) - _LINKS_LISTED} more" if len(links) > _LINKS_LISTED else ""
        console.print(f"Critical links, by failure probability: {listed}{rest}.")
