"""The command that opens the workbench."""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from hazvrp_geo import Study
from hazvrp_geo.cli.console import console


def serve_command(
    study_file: Annotated[
        Path | None, typer.Argument(metavar="STUDY.toml", help="A study to open.")
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            max=65_535,
            show_default=False,
            help="Unset: any free port.",
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address without opening it.")
    ] = False,
) -> None:
    """Open a page in your browser on which to run a study and ask "what if?"."""
    opening = Study.from_file(study_file) if study_file else None
    from hazvrp_geo.workbench.server import Server

    server = Server(study_file.parent if study_file else Path(), opening, port=port)
    console.print(f"The workbench is at {server.address}")
    console.print(f"Your files and scenarios are kept in {server.workbench.runner.folder}")
    console.print("Leave this window open while you work. Ctrl+C stops the workbench.")
    if not no_browser:
        # A browser in the terminal would not return until it was closed.
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
