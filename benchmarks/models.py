"""Whether a recommendation holds under every risk model, and under rates that it never saw.

python benchmarks/models.py [STUDY ... | stops | buildings]

The ratios come from `tests/literal_models.py`, which shares no code with the product. `stops` plans
for random stops with all models and with one, and scores both with all. `buildings` plans on the
Comoros' raster, and scores the plan with those people moved into the mapped buildings.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pyogrio
import rasterio
from harness import CAPACITY, CENSUS, CITIES, write_random_stops
from printing import print_table
from scipy.spatial import KDTree

import hazvrp_geo
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.strategies.choose import choose_strategies
from hazvrp_geo.strategies.plans import traffic_of

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.literal_models import RasterPeople, mean_rates_per_km, petrol_lethality, societal_risks

STUDIES = CITIES | {
    f"{city}-100m": CITIES[city] | CENSUS for city in ("heidelberg", "rhein-neckar")
}
CASES = "cheapest", "people_game"
RATES = "us", "dutch", "flat", "harwood"


def planned(files: dict[str, Any]) -> Any:
    """Return the people game of a study."""
    return hazvrp_geo.plan(hazvrp_geo.Study(**files, capacity=CAPACITY, strategies="people_game"))


def ratios(result: Any, people: Any) -> list[str]:
    """Return the independent ratios of societal risk, for each footprint."""
    risks = societal_risks(result.layers["road_use"], CASES, people)
    return [
        " ".join(
            f"{risks[name, rates][CASES[1]] / risks[name, rates][CASES[0]]:.3f}" for rates in RATES
        )
        for name in ("evacuation", "lethal")
    ]


def study_row(name: str) -> list[Any]:
    """Return a study's headline, worst harms, plans and independent ratios."""
    result = planned(STUDIES[name])
    best = result.summary["strategies"]["people_game"]
    worst = [
        max(model["harm"] for model in best["models"] if model["footprint"] == footprint)
        for footprint in ("evacuation", "lethal")
    ]
    harms = f"{worst[0]:.3f}, {worst[1]:.3f}: {np.mean(worst):.3f}"
    checked = ratios(result, RasterPeople(STUDIES[name]["population"]))
    return [name, result.summary["claim"]["headline"], harms, len(best["plans"]), *checked]


def stops_row(seed: int) -> list[Any]:
    """Return the worst harm of the plans made for one model and for all."""
    files = STUDIES["heidelberg-100m"]
    with tempfile.TemporaryDirectory() as folder:
        stops = write_random_stops(files, 20, seed, Path(folder, "stops.csv"))
        study = hazvrp_geo.Study(
            **files | {"stops": stops}, capacity=CAPACITY, strategies="people_game"
        )
        town = hazvrp_geo.prepare(study)
        row = [seed]
        for searched in (town.what_if(rate_sets="us", footprints="evacuation"), town):
            found = choose_strategies(searched, town.log)
            before, after = (traffic_of(found[case].mix, town) for case in CASES)
            row.append(f"{ModelComparison(before, town.study).worst_harm(after):.3f}")
    return row


class BuildingPeople:
    """A raster's people, shared among the buildings by area within each block of its cells."""

    def __init__(self, roads: Path, population: Path, block_cells: int) -> None:
        outlines = pyogrio.read_dataframe(
            roads, layer="multipolygons", columns=["building"], where="building IS NOT NULL"
        )
        self.crs = outlines.estimate_utm_crs()
        in_metres = outlines.to_crs(self.crs).make_valid()
        centres = in_metres.centroid
        with rasterio.open(population) as raster:
            people, lon_lat = raster.read(1, masked=True).filled(0), centres.to_crs(4326)
            row, column = np.array(
                rasterio.transform.rowcol(raster.transform, lon_lat.x, lon_lat.y)
            )
        for axis in (0, 1):
            people = np.add.reduceat(people, np.arange(0, people.shape[axis], block_cells), axis)
        block = np.ravel_multi_index(
            (row // block_cells, column // block_cells), people.shape, "clip"
        )
        area = in_metres.area.to_numpy()
        self.people = people.ravel()[block] * area / np.bincount(block, area)[block]
        self.xy_m = centres.get_coordinates().to_numpy()

    def deaths(self, road_use: geopandas.GeoDataFrame) -> np.ndarray:
        """Return each row's deaths for one release per km, summed over 5 m steps and buildings."""
        tree, deaths = KDTree(self.xy_m), []
        for line in road_use.to_crs(self.crs).segmentize(5):
            xy_m = np.array(line.coords)
            span_m = np.diff(xy_m, axis=0)
            length_m, middles_m = np.maximum(np.hypot(*span_m.T), 1e-9), xy_m[:-1] + span_m / 2
            pairs = KDTree(middles_m).sparse_distance_matrix(tree, 45, output_type="ndarray")
            step, (east, north) = pairs["i"], (self.xy_m[pairs["j"]] - middles_m[pairs["i"]]).T
            dx, dy = (span_m / length_m[:, None])[step].T
            dying = petrol_lethality(east * dx + north * dy, east * dy - north * dx, 0.93)
            deaths.append((dying * self.people[pairs["j"]]) @ length_m[step] / 1000)
        return np.array(deaths)


def buildings_rows() -> list[list[Any]]:
    """Return the ratio of deaths under each set of rates, with people shared in two ways."""
    files = CITIES["comoros"]
    road_use = planned(files).layers["road_use"]
    raster, rows = RasterPeople(files["population"]), []
    # Each road keeps the mean rates that the raster gives it.
    rates = [
        mean_rates_per_km(line, highway, raster)
        for line, highway in zip(road_use.geometry, road_use["highway"], strict=True)
    ]
    for block_cells in (1, 10):
        deaths = BuildingPeople(files["roads"], files["population"], block_cells).deaths(road_use)
        row = [f"{100 * block_cells} m"]
        for name in RATES:
            risk = deaths * [by_set[name] for by_set in rates]
            before, after = (risk @ road_use[f"passes_{case}"] for case in CASES)
            row.append(f"{after / before:.3f}")
        rows.append(row)
    return rows


def main() -> None:
    """Print the tables that were asked for."""
    asked = sys.argv[1:] or [*STUDIES, "stops", "buildings"]
    if rows := [study_row(name) for name in asked if name in STUDIES]:
        checked = [f"{name}: {', '.join(RATES)}" for name in ("Evacuation", "Deaths")]
        print_table(["Study", "Headline", "Worst harm", "Plans", *checked], rows)
    if "stops" in asked:
        print_table(["Seed", "Made for one model", "Made for all"], list(map(stops_row, range(3))))
    if "buildings" in asked:
        print_table(["People shared within", *RATES], buildings_rows())


if __name__ == "__main__":
    main()
