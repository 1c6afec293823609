"""Each stage on Rhein-Neckar, beside the script that an analyst would write instead.

python benchmarks/stages.py
"""

import tempfile
from pathlib import Path
from typing import Any

from harness import CITIES, Stages, in_fresh_process
from printing import print_table

RADIUS_M = 800


def ours(files: dict[str, Any]) -> Stages:
    """Time our stages. The demo goes first, so that imports and compiled code are loaded."""
    from hazvrp_geo import Study, matrices
    from hazvrp_geo.study.log import Log
    from hazvrp_geo.study.settings import truck_of
    from hazvrp_geo.town.exposure import exposure_of
    from hazvrp_geo.town.ground import Ground
    from hazvrp_geo.town.inputs import read_inputs
    from hazvrp_geo.town.periods import periods_of
    from hazvrp_geo.town.town import settle

    matrices(Study(**CITIES["demo"]))
    study, stages, log = Study(**files, radius_m=RADIUS_M), Stages(), Log()
    with stages.timing("Loading"):
        inputs = read_inputs(study, log)
        ground = Ground.read(study, inputs.stops, log)
        ground.rules(truck_of(study))
    with stages.timing("Exposure"):
        exposure_of(ground, inputs, periods_of(inputs, log), log).along(ground.streets.ends_m)
    with stages.timing("Matrices"):
        matrices(settle(ground, [inputs], log)[0])
    return stages


def script(files: dict[str, Any], xml: Path) -> Stages:
    """Time OSMnx, a buffer and exactextract for each road, and NetworkX. It obeys no ban."""
    import networkx as nx
    import numpy as np
    import osmnx as ox
    import pandas as pd
    from exactextract import exact_extract

    stages = Stages()
    with stages.timing("Loading"):
        graph = ox.graph_from_xml(xml)
        graph = ox.add_edge_travel_times(ox.add_edge_speeds(graph, fallback=30))
    with stages.timing("Exposure"):
        edges = ox.graph_to_gdfs(graph, nodes=False)[["geometry"]]
        buffers = edges.to_crs(edges.estimate_utm_crs()).buffer(RADIUS_M).to_crs(4326)
        frame = buffers.reset_index(drop=True).to_frame("geometry")
        people = exact_extract(str(files["population"]), frame, "sum", output="pandas")["sum"]
        nx.set_edge_attributes(graph, dict(zip(edges.index, people, strict=True)), "people")
    with stages.timing("Matrices"):
        stops = pd.read_csv(files["stops"])
        names = list(graph)
        lon, lat = np.array([(data["x"], data["y"]) for data in graph.nodes.values()]).T
        nodes = [
            names[ox.distance.great_circle(lat, lon, stop.lat, stop.lon).argmin()]
            for stop in stops.itertuples()
        ]
        for node in nodes:
            nx.single_source_dijkstra(graph, node, weight="travel_time")
    return stages


def to_xml(pbf: Path, xml: Path) -> None:
    """Convert the roads, since OSMnx reads no PBF. The script is not charged for this."""
    import osmium

    with osmium.SimpleWriter(xml) as writer:
        osmium.apply(pbf, writer)


def main() -> None:
    """Print both sides."""
    files = CITIES["rhein-neckar"]
    with tempfile.TemporaryDirectory() as folder:
        to_xml(files["roads"], xml := Path(folder) / "roads.osm")
        own, other = in_fresh_process(ours, files), in_fresh_process(script, files, xml)
    rows = []
    for name, (seconds, mb) in other.items():
        own_seconds, own_mb = own[name]
        ratio = f"{seconds / own_seconds:.0f}×"
        rows.append([name, f"{own_seconds:.2f}", f"{seconds:.1f}", ratio, round(own_mb), round(mb)])
    print_table(["Stage", "Ours, s", "Script, s", "Faster by", "Ours, MB", "Script, MB"], rows)


if __name__ == "__main__":
    main()
