"""Hands a result to the package that draws it."""

from hazvrp_geo.results.record import Result
from maps.page import render_page
from maps.surfaces import Surface


def page_of(result: Result) -> str:
    """Return the map and report of a plan or a risk study."""
    surfaces = {
        name: Surface(
            values=raster.values,
            crs=raster.grid.crs,
            west_m=raster.grid.west_m,
            north_m=raster.grid.north_m,
            cell_m=raster.grid.cell_m,
        )
        for name, raster in result.rasters.items()
    }
    return render_page(result.summary, result.layers, surfaces)
