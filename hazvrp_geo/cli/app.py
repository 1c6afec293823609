"""The commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import hazvrp_geo
from data_pipeline.windows_runtime import missing_runtime_explained
from hazvrp_geo import InputError, Study
from hazvrp_geo.cli import summaries
from hazvrp_geo.cli.console import console, errors, prepare_streams, progress_display
from hazvrp_geo.cli.designate import designate_command, print_order
from hazvrp_geo.cli.flags import DEFAULT_OUT, Out, with_study
from hazvrp_geo.cli.help import Overview, add_command
from hazvrp_geo.cli.map import map_command
from hazvrp_geo.cli.process import tune_process
from hazvrp_geo.cli.serve import serve_command
from hazvrp_geo.cli.solve import solve_command
from hazvrp_geo.study import kinds
from hazvrp_geo.study.questions import DESIGNATE, MATRICES, PLAN, RISK

BAD_INPUT = 2
_FIRST_OF_A_PLAN = ("stops", "capacity", "budget")
_FIRST_OF_AN_ORDER = ("place", "boundary", "shipments", "form", "order", "budget")

app = typer.Typer(
    cls=Overview,
    epilog="hazvrp demo\nhazvrp demo --order\nhazvrp serve",
    no_args_is_help=True,
    rich_markup_mode=None,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        console.print(f"hazvrp-geo {hazvrp_geo.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """Decide how tankers of hazardous goods should drive through a town."""


@add_command(app, "demo", "", "--order --out demo-order")
def demo_command(
    order: Annotated[
        bool, typer.Option("--order", help="Design an order for the town, instead of a plan.")
    ] = False,
    language: Annotated[
        str, typer.Option(metavar=kinds.LANGUAGE.metavar, help="The language of the pages.")
    ] = Study.language,
    out: Out = DEFAULT_OUT,
) -> None:
    """Plan petrol deliveries in a real city, with no input files and no network."""
    with progress_display(planning=not order) as progress:
        result = hazvrp_geo.demo(order=order, language=language, out=out, progress=progress)
    (print_order if order else summaries.print_plan)(result.summary, out)


@add_command(app, "plan", "--stops stops.xlsx --capacity 32000")
@with_study(PLAN, first=_FIRST_OF_A_PLAN)
def plan_command(study: Study, out: Out = DEFAULT_OUT) -> None:
    """Find the safest mix of delivery plans for your stops, and map it."""
    with progress_display(planning=True) as progress:
        result = hazvrp_geo.plan(study, out=out, progress=progress)
    summaries.print_plan(result.summary, out)


@add_command(app, "evaluate", "--stops stops.xlsx --capacity 32000 --routes today.gpx")
@with_study(PLAN, first=_FIRST_OF_A_PLAN)
def evaluate_command(
    study: Study,
    routes: Annotated[
        Path,
        typer.Option(metavar="FILE", help="Today's routes: stop sequences, or GeoJSON or GPX."),
    ],
    out: Out = DEFAULT_OUT,
) -> None:
    """Score the routes that a carrier drives today against the recommendation."""
    with progress_display(planning=True) as progress:
        result = hazvrp_geo.evaluate(study, routes, out=out, progress=progress)
    summaries.print_evaluation(result.summary, out)


@add_command(app, "matrices", "--stops stops.xlsx")
@with_study(MATRICES, first=("stops",))
def matrices_command(
    study: Study,
    out: Out = DEFAULT_OUT,
    all_links: Annotated[
        bool, typer.Option("--all-links", help="Write links.geojson however many stops there are.")
    ] = False,
) -> None:
    """Write the normal and failed cost matrices between your stops."""
    with progress_display() as progress:
        result = hazvrp_geo.matrices(study, out=out, all_links=all_links, progress=progress)
    summaries.print_matrices(result.summary, out)


add_command(
    app,
    "designate",
    '--place "Heidelberg, Germany" --form best',
    "--roads region.osm.pbf --boundary town.gpkg --form best",
)(with_study(DESIGNATE, first=_FIRST_OF_AN_ORDER)(designate_command))
add_command(
    app, "solve", "--normal n.csv --failed f.csv --demands d.csv --capacity 32000", "problem.vrp"
)(solve_command)
add_command(app, "map", "results")(map_command)
add_command(app, "serve", "", "results/study-used.toml")(serve_command)


@add_command(app, "risk", '--place "Heidelberg, Germany"')
@with_study(RISK, first=("place",))
def risk_command(study: Study, out: Out = DEFAULT_OUT) -> None:
    """Map the risk of every road in a network, with no stops."""
    with progress_display() as progress:
        result = hazvrp_geo.risk(study, out=out, progress=progress)
    summaries.print_risk(result.summary, out)


def main() -> None:
    """Run a command, and turn bad input into a message and exit status 2."""
    prepare_streams()
    tune_process()
    try:
        with missing_runtime_explained():
            app()
    except InputError as error:
        errors.print(f"Error: {error}", style="red")
        sys.exit(BAD_INPUT)
