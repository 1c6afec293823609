"""Writes the cost matrices, and the links that they are made of."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from data_pipeline.matrices import write_demands, write_matrix
from hazvrp_geo.results.shapes import node_points
from hazvrp_geo.town.links import LinkPaths, Links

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
MATRIX_FILES = ("normal.csv", "failed.csv", "minutes.csv", "demands.csv")


def write_matrices(links: Links, folder: Path) -> None:
    """Write the files that `hazvrp solve` reads."""
    normal, failed, minutes, demands = (folder / name for name in MATRIX_FILES)
    write_matrix(normal, links.ids, links.normal_cost)
    write_matrix(failed, links.ids, links.failed_cost)
    write_matrix(minutes, links.ids, links.minutes)
    write_demands(demands, links.ids, links.demands)


def write_links(paths: LinkPaths, path: Path) -> None:
    """Write one LineString for each ordered pair of stops, without holding them all at once."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, feature in enumerate(_features(paths)):
            file.write(",\n" if number else "\n")
            file.write(feature)
        file.write("\n]}\n")


def _features(paths: LinkPaths) -> Iterator[str]:
    links, segments = paths.links, paths.router.graph.segments
    figures = np.stack([getattr(links, name) for name in _FIGURES], axis=-1)

    @cache
    def onward(arc: int) -> str:
        nodes, _ = segments.vertices(np.array([arc]))
        points = node_points(segments.streets, nodes[1:]).tolist()
        return "".join(f",[{lon},{lat}]" for lon, lat in points)

    places = node_points(segments.streets, paths.router.stop_nodes).tolist()
    stop_points = [f"[{lon},{lat}]" for lon, lat in places]
    for (start, end), arcs in paths:
        properties = {"from": links.ids[start], "to": links.ids[end]}
        properties |= dict(zip(_FIGURES, figures[start, end].tolist(), strict=True))
        rest = "".join(map(onward, arcs.tolist())) or f",{stop_points[end]}"
        line = f"[{stop_points[start]}{rest}]"
        yield (
            f'{{"type": "Feature", "properties": {json.dumps(properties, ensure_ascii=False)}, '
            f'"geometry": {{"type": "LineString", "coordinates": {line}}}}}'
        )
