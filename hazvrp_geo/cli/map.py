"""The `map` command."""

from pathlib import Path
from typing import Annotated

import typer

from hazvrp_geo.cli.console import console
from hazvrp_geo.study.kinds import LANGUAGE


def map_command(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="The results of plan, demo, evaluate, risk or designate."
        ),
    ],
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="plan|risk|designation",
            help="Which to draw if the folder holds several. Unset: the one that its map shows.",
        ),
    ] = None,
    language: Annotated[
        str | None,
        typer.Option(
            metavar=LANGUAGE.metavar,
            help="Write the map, the order and the drivers' sheets again in this language.",
        ),
    ] = None,
) -> None:
    """Draw map.html again from saved results, without solving."""
    from hazvrp_geo.api.redrawing import redraw

    def warn(text: str) -> None:
        console.print(f"Warning: {text}", style="yellow")

    console.print(f"Open {redraw(folder, kind=kind, language=language, notify=warn)}.")
