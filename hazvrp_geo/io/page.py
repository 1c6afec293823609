"""Hands a result to the package that draws it."""

from data_pipeline.grid import Raster
from hazvrp_geo.io.routes import labelled
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.study.registry import SHOWN
from maps.page import render_page
from maps.surfaces import Surface


def surface_of(raster: Raster) -> Surface:
    """Return a raster as the drawing package takes it."""
    grid = raster.grid
    return Surface(
        values=raster.values,
        crs=grid.crs,
        west_m=grid.west_m,
        north_m=grid.north_m,
        cell_m=grid.cell_m,
    )


def page_of(result: Record) -> str:
    """Return the map and report of a plan, a risk study or an order."""
    surfaces = {name: surface_of(raster) for name, raster in result.rasters.items()}
    # Results of earlier releases hold no texts, and those of this one may have improved.
    summary = result.summary | {"strategy_texts": plain(SHOWN)}
    return render_page(summary, labelled(result.layers), surfaces)
