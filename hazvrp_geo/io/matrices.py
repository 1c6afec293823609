"""Writes the cost matrices, and the links that they are made of."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from data_pipeline.matrices import write_demands, write_matrix
from hazvrp_geo.results.shapes import node_points
from hazvrp_geo.town.links import Links
from hazvrp_geo.town.town import Scene

_FIGURES = (
    "length_km",
    "minutes",
    "incident_probability",
    "societal_risk",
    "people_exposed",
    "normal_cost",
    "failed_cost",
    "uncovered_km",
)
_SOURCES_AT_ONCE = 8


def write_matrices(links: Links, folder: Path) -> None:
    """Write the files that `hazvrp solve` reads."""
    write_matrix(folder / "normal.csv", links.ids, links.normal_cost)
    write_matrix(folder / "failed.csv", links.ids, links.failed_cost)
    write_matrix(folder / "minutes.csv", links.ids, links.minutes)
    write_demands(folder / "demands.csv", links.ids, links.demands)


def write_links(scene: Scene, path: Path) -> None:
    """Write one LineString for each ordered pair of stops, without holding them all at once."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, feature in enumerate(_features(scene)):
            file.write(",\n" if number else "\n")
            file.write(feature)
        file.write("\n]}\n")


def _features(scene: Scene) -> Iterator[str]:
    links, roads, router = scene.links, scene.town.roads, scene.router
    streets, count = roads.segments.streets, len(links.ids)
    figures = np.stack([getattr(links, name) for name in _FIGURES], axis=-1)

    @cache
    def onward(arc: int) -> str:
        nodes, _ = roads.segments.vertices(np.array([arc]))
        return "".join(f",[{lon},{lat}]" for lon, lat in node_points(streets, nodes[1:]).tolist())

    stop_points = [f"[{x},{y}]" for x, y in node_points(streets, router.stop_nodes).tolist()]
    for first in range(0, count, _SOURCES_AT_ONCE):
        scene.town.sources.progress("Writing the links", first / count)
        starts = range(first, min(first + _SOURCES_AT_ONCE, count))
        legs = [(start, end) for start in starts for end in range(count) if start != end]
        for (start, end), arcs in router.paths(roads.link_weights, legs).items():
            properties = {"from": links.ids[start], "to": links.ids[end]}
            properties |= dict(zip(_FIGURES, figures[start, end].tolist(), strict=True))
            rest = "".join(map(onward, arcs.tolist())) or f",{stop_points[end]}"
            line = f"[{stop_points[start]}{rest}]"
            yield (
                f'{{"type": "Feature", "properties": {json.dumps(properties, ensure_ascii=False)}, '
                f'"geometry": {{"type": "LineString", "coordinates": {line}}}}}'
            )
