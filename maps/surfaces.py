"""Rasters for the page: pictures of population and of change, and contours of risk."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from contourpy import LineType, contour_generator
from numpy.typing import NDArray
from PIL import Image, ImageColor
from pyproj import CRS
from rasterio.transform import Affine
from rasterio.warp import reproject

from maps.geometry import Frame, pack, whole
from maps.palette import CHANGE_BREAKS, CHANGE_COLOURS, DENSITY_BREAKS_PER_KM2, DENSITY_COLOURS

_MOST_PIXELS = 4_000_000
_UNKNOWN = len(DENSITY_COLOURS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface:
    """Values on square cells of a metric projection. Row 0 is the northernmost."""

    values: NDArray[np.float32]
    crs: CRS
    west_m: float
    north_m: float
    cell_m: float

    def place(self, columns_rows: NDArray[np.float64], frame: Frame) -> NDArray[np.float64]:
        """Return the page's coordinates of points counted in cells from the outer corner."""
        x_m, y_m = (columns_rows * [self.cell_m, -self.cell_m] + [self.west_m, self.north_m]).T
        return np.column_stack(frame.transformer(self.crs).transform(x_m, y_m))


def population_picture(people: Surface, frame: Frame) -> dict[str, Any]:
    """Return a PNG of density classes, clear where there are no data, and the study's outline."""
    rows, columns = people.values.shape
    known = np.isfinite(people.values)
    (top, bottom), (left, right) = _span(known.any(axis=1)), _span(known.any(axis=0))
    merged = math.ceil(math.sqrt((bottom - top) * (right - left) / _MOST_PIXELS))
    # One unknown cell makes its whole square unknown, so that a gap never shrinks.
    mean = _merged_mean(people.values[top:bottom, left:right], merged)
    density = mean / (people.cell_m / 1000) ** 2
    classes = np.where(np.isnan(density), _UNKNOWN, np.digitize(density, DENSITY_BREAKS_PER_KM2))

    picture = _picture(people, classes, (left, top, right, bottom), merged, DENSITY_COLOURS, frame)
    outline = people.place(_ring(0, 0, columns, rows), frame)
    return picture | {"outline": pack(outline, [len(outline)]), "gaps": not known.all()}


def change_picture(
    after: Surface, before: Surface, people: Surface, frame: Frame, least_change: float
) -> dict[str, Any]:
    """Return a PNG of how individual risk changes, clear where nobody lives or is at risk.

    All three surfaces must be windows of one grid. Up to `least_change`, risk counts as the same.
    """
    windows = np.array([_window_in(people, surface) for surface in (after, before)])
    (left, top), (right, bottom) = windows[:, :2].min(axis=0), windows[:, 2:].max(axis=0)
    new, old = np.zeros((2, bottom - top, right - left), dtype=np.float32)
    for values, surface, (x, y, _, _) in zip((new, old), (after, before), windows, strict=True):
        rows, columns = surface.values.shape
        values[y - top : y - top + rows, x - left : x - left + columns] = surface.values
    # Unknown land is taken to be lived in.
    empty = people.values[top:bottom, left:right] == 0
    classes = sum((new > limit * old).astype(np.uint8) for limit in CHANGE_BREAKS)
    classes = np.where(np.abs(new - old) <= least_change, len(CHANGE_BREAKS) // 2, classes)
    classes = np.where(empty | (np.maximum(new, old) <= least_change), len(CHANGE_COLOURS), classes)
    merged = math.ceil(math.sqrt(classes.size / _MOST_PIXELS))
    box = int(left), int(top), int(right), int(bottom)
    return _picture(people, classes[::merged, ::merged], box, merged, CHANGE_COLOURS, frame)


def _window_in(whole_grid: Surface, part: Surface) -> tuple[int, int, int, int]:
    left = round((part.west_m - whole_grid.west_m) / part.cell_m)
    top = round((whole_grid.north_m - part.north_m) / part.cell_m)
    return left, top, left + part.values.shape[1], top + part.values.shape[0]


def _picture(
    grid: Surface,
    classes: Any,
    box: tuple[int, int, int, int],
    merged: int,
    colours: Sequence[str],
    frame: Frame,
) -> dict[str, Any]:
    """Return classes of squares of `merged` cells in the page's projection. One more is clear."""
    (left, top, _, _), clear = box, len(colours)
    edge = grid.place(_ring(*box), frame)
    (west, south), (east, north) = np.floor(edge.min(axis=0)), np.ceil(edge.max(axis=0))
    # Small grids get several pixels to a cell, which keeps the cells' edges in their places.
    finer = min(max(math.sqrt(_MOST_PIXELS / 2 / classes.size), 1.0), 4.0)
    height, width = (math.ceil(finer * side) for side in classes.shape)
    pixels = np.full((height, width), clear, dtype=np.uint8)
    corner_m = grid.west_m + left * grid.cell_m, grid.north_m - top * grid.cell_m
    merged_m = merged * grid.cell_m
    reproject(
        classes.astype(np.uint8),
        pixels,
        src_transform=Affine(merged_m, 0, corner_m[0], 0, -merged_m, corner_m[1]),
        src_crs=grid.crs,
        dst_transform=Affine((east - west) / width, 0, west, 0, (south - north) / height, north),
        dst_crs=frame.crs,
        src_nodata=clear,
        dst_nodata=clear,
    )
    return {"image": _png(pixels, colours), "box": whole(np.array([west, south, east, north]))}


def contour_lines(surface: Surface, level: float, frame: Frame) -> dict[str, list[int]]:
    """Return the closed lines round the land where the surface is above a level."""
    above = surface.values > level
    if not above.any():
        return pack(np.empty((0, 2)), [])
    (top, bottom), (left, right) = _span(above.any(axis=1)), _span(above.any(axis=0))
    top, left = max(top - 1, 0), max(left - 1, 0)
    # A rim of zeros closes the lines that reach the edge.
    window = np.pad(surface.values[top : bottom + 1, left : right + 1], 1)
    rings: Any = contour_generator(z=window, line_type=LineType.Separate).lines(level)
    lines = [shapely.linestrings(ring) for ring in rings]
    lines = shapely.simplify(lines, 0.1, preserve_topology=False)
    points, owner = shapely.get_coordinates(lines, return_index=True)
    centres = points + np.array([left, top]) - 0.5
    return pack(surface.place(centres, frame), np.bincount(owner))


def _span(wanted: Any) -> tuple[int, int]:
    return int(wanted.argmax()), len(wanted) - int(wanted[::-1].argmax())


def _merged_mean(values: NDArray[np.float32], merged: int) -> Any:
    rows, columns = values.shape
    padded = np.pad(values, ((0, -rows % merged), (0, -columns % merged)), mode="edge")
    shifts = range(merged)
    return (
        sum(padded[down::merged, across::merged] for down in shifts for across in shifts)
        / merged**2
    )


def _ring(left: int, top: int, right: int, bottom: int) -> NDArray[np.float64]:
    box = shapely.box(left, top, right, bottom)
    return np.asarray(shapely.get_coordinates(shapely.segmentize(box, box.length / 64)))


def _png(pixels: NDArray[np.uint8], colours: Sequence[str]) -> str:
    image, file = Image.fromarray(pixels), io.BytesIO()
    image.putpalette(
        [part for colour in (*colours, colours[0]) for part in ImageColor.getrgb(colour)]
    )
    image.save(file, "PNG", transparency=len(colours))
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
