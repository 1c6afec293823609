"""Hands a result to the package that draws it."""

from data_pipeline.grid import Raster
from hazvrp_geo.io.translating import translated
from hazvrp_geo.results.record import Record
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


def page_of(result: Record, language: str | None = None) -> str:
    """Return the map and report of a plan, a risk study or an order."""
    with translated(result, language) as shown:
        return drawn_page(shown)


def drawn_page(shown: Record) -> str:
    """Return the page of a result that `translated` gave."""
    surfaces = {name: surface_of(raster) for name, raster in shown.rasters.items()}
    return render_page(shown.summary, shown.layers, surfaces)
