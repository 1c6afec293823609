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
    from data_pipeline.progress import silent
    from data_pipeline.roads.rules import apply_rules
    from hazvrp_geo import Study, matrices
    from hazvrp_geo.network.graph import build_graph
    from hazvrp_geo.network.paths import Router
    from hazvrp_geo.network.segments import find_segments
    from hazvrp_geo.network.snapping import snap_stops
    from hazvrp_geo.study.settings import truck_of
    from hazvrp_geo.town.exposure import build_exposure
    from hazvrp_geo.town.links import build_links
    from hazvrp_geo.town.loading import load_streets
    from hazvrp_geo.town.prices import price_roads
    from hazvrp_geo.town.sources import Sources
    from hazvrp_geo.town.town import load_stops

    matrices(Study(**CITIES["demo"]))
    study, stages = Study(**files, radius_m=RADIUS_M), Stages()
    with stages.timing("Loading"):
        sources = Sources(study, silent)
        stops = load_stops(sources)
        roads = sources.roads(stops)
        streets = load_streets(roads, apply_rules(roads, truck_of(study)), stops, sources)
        graph = build_graph(find_segments(streets))
    with stages.timing("Matrices"):
        snapped = snap_stops(graph, stops, source="stops", max_snap_m=study.max_snap_m)
        streets, nodes = streets.split(snapped.places)
        graph = build_graph(find_segments(streets, nodes))
    with stages.timing("Exposure"):
        priced = price_roads(graph.segments, build_exposure(streets, sources, RADIUS_M), study)
    with stages.timing("Matrices"):
        build_links(Router(graph, nodes), priced, stops.ids, stops.demands, None)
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
