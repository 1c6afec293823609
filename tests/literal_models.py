"""Petrol's risk models as the manual states them: slow sums that import nothing of the product."""

import functools
import math

import numpy as np
import rasterio
import shapely
from pyproj import Geod, Transformer
from scipy.stats import norm

URBAN = {"motorway": 8.4e-8, "trunk": 4.8e-7, "primary": 4.76e-7}
RURAL = {"motorway": 3.58e-8, "trunk": 1.10e-7, "primary": 2.26e-7}
GEOD = Geod(ellps="WGS84")


def rates_per_km(highway, built_up):
    """Return the three sets, and Harwood's with his rural rates, which no search sees."""
    kind = highway.removesuffix("_link")
    urban = np.full(len(built_up), URBAN.get(kind, 3.71e-7))
    return {
        "us": urban,
        "dutch": np.where(kind == "motorway", 8.4e-9, np.where(built_up, 1.2e-8, 2.8e-8)),
        "flat": np.full(len(built_up), 3.71e-7),
        "harwood": np.where(built_up, urban, RURAL.get(kind, 1.17e-7)),
    }


@functools.cache
def pool_heat_w_per_m2(radius_m, distance_m):
    """Add up what small patches of the flame's side send to a point on the ground."""
    width = 2 * radius_m
    height = 42 * width * (0.055 / (1.225 * math.sqrt(9.81 * width))) ** 0.61
    emitted = 140e3 * math.exp(-0.12 * width) + 20e3 * (1 - math.exp(-0.12 * width))
    seen = math.acos(radius_m / distance_m)
    steps = (np.arange(300) + 0.5) / 300
    angle, up = seen * (2 * steps - 1), height * steps[:, None]
    back, aside = distance_m - radius_m * np.cos(angle), radius_m * np.sin(angle)
    area = 2 * seen * radius_m * height / len(steps) ** 2
    sent = area * (distance_m * np.cos(angle) - radius_m) / (back**2 + aside**2 + up**2) ** 2
    view = math.hypot((sent * back).sum(), (sent * up).sum()) / math.pi
    return emitted * view * min(2.02 * (1190 * (distance_m - radius_m)) ** -0.09, 1)


@functools.cache
def _pool_lethality(radius_m, indoors):
    beyond_m = radius_m + np.arange(0.1, 12, 0.1)
    heat = np.array([pool_heat_w_per_m2(radius_m, distance) for distance in beyond_m])
    dying = norm.cdf(-36.38 + 2.56 * np.log(heat ** (4 / 3) * 20) - 5)
    dying = np.where(dying < 0.01, 0, dying) * 0.14 * (1 - indoors)
    return np.append(radius_m, beyond_m), np.append(1, np.where(heat >= 35e3, 1, dying))


def petrol_lethality(along_m, aside_m, indoors):
    """Return the share who die of a release, at offsets along and across the road."""
    total = 0.0
    for chance, radius_m in ((0.15, 23), (0.60, 10)):
        for pool_m in np.arange(-9.75, 10, 0.5):
            away_m = np.hypot(along_m, aside_m - pool_m)
            total += 0.13 * chance / 40 * np.interp(away_m, *_pool_lethality(radius_m, indoors))
    return total


def _square(reach_m, step_m):
    steps = np.arange(step_m / 2 - reach_m, reach_m, step_m)
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


class RasterPeople:
    """The people per m² of a raster, at offsets from points on a road."""

    def __init__(self, path):
        with rasterio.open(path) as raster:
            self._people = raster.read(1, masked=True).filled(0).clip(0)
            self._to_raster = Transformer.from_crs(4326, raster.crs, always_xy=True).transform
            self._to_cell = np.reshape(tuple(~raster.transform), (3, 3))[:2]

    def round(self, lon, lat, heading, offsets_m):
        def cell(turn, distance_m):
            moved = GEOD.fwd(lon, lat, heading + turn, np.full(len(lon), distance_m))
            return self._to_cell @ [*self._to_raster(*moved[:2]), np.ones(len(lon))]

        here = cell(0, 0.0)
        ahead, left = (cell(0, 100.0) - here) / 100, (cell(-90, 100.0) - here) / 100
        at = here[..., None] + ahead[..., None] * offsets_m[:, 0]
        column, row = np.floor(at + left[..., None] * offsets_m[:, 1]).astype(int)
        rows, columns = self._people.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        cells_per_m2 = np.abs(ahead[0] * left[1] - ahead[1] * left[0])[:, None]
        return (
            inside * self._people[row.clip(0, rows - 1), column.clip(0, columns - 1)] * cells_per_m2
        )


def _samples(line, step_m):
    """Return the middles of short steps along a line, with their headings and lengths."""
    lon, lat = shapely.get_coordinates(line).T
    heading, _, length_m = GEOD.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    parts = np.maximum(np.ceil(length_m / step_m).astype(int), 1)
    piece = np.repeat(np.arange(len(parts)), parts)
    along = np.concatenate([(np.arange(count) + 0.5) / count for count in parts])
    middle = GEOD.fwd(lon[piece], lat[piece], heading[piece], along * length_m[piece])
    return *middle[:2], heading[piece], (length_m / parts)[piece]


def _rates_along(place, highway, people):
    near = _square(200, 10)
    per_km2 = 1e6 * people.round(*place, near[np.hypot(*near.T) <= 200]).mean(axis=1)
    return rates_per_km(highway, per_km2 >= 1000 - 1e-3)


def mean_rates_per_km(line, highway, people):
    *place, length_m = _samples(line, 10)
    found = _rates_along(place, highway, people)
    return {name: np.average(per_km, weights=length_m) for name, per_km in found.items()}


def societal_risks(road_use, cases, people, *, indoors=0.93, step_m=10):
    """Return each case's societal risk by footprint and rates, from a `road_use` layer."""
    wide, fire = _square(800, 32), _square(45, 2.5)
    wide = wide[np.hypot(*wide.T) <= 800]
    lethality = petrol_lethality(*fire.T, indoors) * 2.5**2
    passes = road_use[[f"passes_{case}" for case in cases]].to_numpy()
    totals = {}
    for line, highway, used in zip(road_use.geometry, road_use["highway"], passes, strict=True):
        if not used.any():
            continue
        *place, length_m = _samples(line, step_m)
        reached = {
            "evacuation": people.round(*place, wide).mean(axis=1) * math.pi * 800**2,
            "lethal": people.round(*place, fire) @ lethality,
        }
        for rates, per_km in _rates_along(place, highway, people).items():
            for footprint, count in reached.items():
                risk = used * (per_km * length_m / 1000 @ count)
                totals[footprint, rates] = totals.get((footprint, rates), 0) + risk
    return {model: dict(zip(cases, risk, strict=True)) for model, risk in totals.items()}
