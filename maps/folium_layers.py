"""A result as ordinary Folium layers."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import folium
import numpy as np
import shapely
from folium.map import CustomPane
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from maps import palette, wording
from maps.cases import Summary, compared
from maps.folium_base import Legend, OfflineMap, as_text
from maps.geometry import Frame
from maps.numbers import about, figure, percent, plain
from maps.payload import RISK_KM
from maps.surfaces import Surface, population_picture

Layers = Mapping[str, GeoDataFrame]

# Leaflet draws a user's own layers at 400 and above, so they lie on top of these.
_PANES = {"population": 310, "roads": 320, "critical": 330, "risk": 340}
_DECIMALS = 5  # Of a degree: about 1 m.
_SURROUNDINGS = 0.25  # Roads are drawn this share of the routes' extent beyond them.
_FULLY_COVERED = 0.999
_NO_DATA, _ROAD, _CRITICAL, _INK = "#d8d4cc", "#9aa3ab", "#00b8d9", "#1d2733"
_RISK_HEADING = f"People exposed per {RISK_KM:,} km driven"
_STYLE = f"""<style>
.leaflet-container {{ background: {_NO_DATA} !important; }}
.leaflet-tooltip th {{ text-align: left; padding-right: 8px; }}
.hazvrp-legend {{ padding: 6px 10px; max-width: 230px; max-height: 80vh; overflow-y: auto; }}
.hazvrp-legend b {{ display: block; margin-top: 4px; }}
.hazvrp-legend i {{ display: inline-block; width: 24px; margin-right: 6px; }}
</style>"""


class Drawing:
    """A map in the making, with the layers that kinds of result share."""

    def __init__(self, summary: Summary, layers: Layers, tiles: str | None) -> None:
        self.summary, self.layers = summary, layers
        self.map = OfflineMap(tiles=None, control_scale=True, zoom_snap=0.25, font_size="12px")
        self._has_tiles = tiles is not None
        if tiles is not None:
            folium.TileLayer(tiles).add_to(self.map)
        for name, z_index in _PANES.items():
            CustomPane(name, z_index=z_index).add_to(self.map)
        self._frame = Frame(float(layers["roads"].geometry.iloc[0].coords[0][0]))
        self._legend: list[str] = []

    def shapes(self, layer: GeoDataFrame) -> Any:
        """Return rounded shapes, with longitudes that run on across the 180th meridian."""

        def unwrap(lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
            turns = np.round((lon_lat[:, 0] - self._frame.lon) / 360)
            unwrapped = np.column_stack([lon_lat[:, 0] - 360 * turns, lon_lat[:, 1]])
            return unwrapped.round(_DECIMALS)

        return shapely.transform(layer.geometry.to_numpy(), unwrap)

    def add_lines(
        self,
        name: str,
        shapes: Sequence[Any],
        facts: Sequence[Mapping[str, str]],
        styles: Sequence[Mapping[str, Any]],
        **options: Any,
    ) -> None:
        """Add one layer. Each shape has its facts for the tooltip, and its Leaflet style."""
        if not len(shapes):
            return
        features = []
        for number, (shape, row) in enumerate(zip(shapes, facts, strict=True)):
            properties = {label: as_text(text) for label, text in row.items()}
            geometry = shapely.geometry.mapping(shape)
            features.append(
                {"type": "Feature", "id": number, "geometry": geometry, "properties": properties}
            )
        folium.GeoJson(
            {"type": "FeatureCollection", "features": features},
            name=as_text(name),
            style_function=lambda feature: dict(styles[feature["id"]]),
            tooltip=folium.GeoJsonTooltip(list(facts[0])) if facts[0] else None,
            **options,
        ).add_to(self.map)

    def add_key(self, heading: str, entries: Sequence[tuple[str, str, float]]) -> None:
        """Add a part to the legend: the label, colour and height in pixels of each sample."""
        self._legend.append(f"<b>{as_text(heading)}</b>")
        for label, colour, height_px in entries:
            sample = f'<i style="background:{colour};height:{height_px:.1f}px"></i>'
            self._legend.append(f"<div>{sample}{as_text(label)}</div>")

    def add_risk_key(self, roads: GeoDataFrame) -> Callable[[float], str]:
        """Add the classes of risk to the legend, and return the colour of a risk per km."""
        risk = RISK_KM * roads["risk_per_km"].to_numpy()
        breaks, colours = palette.risk_classes(risk, roads["length_km"].to_numpy())
        labels = _class_labels(breaks)
        self.add_key(_RISK_HEADING, [(x, y, 4) for x, y in zip(labels, colours, strict=True)])
        return lambda risk_per_km: colours[bisect_right(breaks, RISK_KM * risk_per_km)]

    def add_population(self, people: Surface) -> None:
        """Add the density as a picture, which is clear where it is unknown."""
        picture = population_picture(people, self._frame)
        west, south, east, north = picture["box"]
        to_degrees = self._frame.transformer(4326)
        _, lats = to_degrees.transform([west, east], [south, north], direction="INVERSE")
        # Worked out directly, since the transformer would wrap at the 180th meridian.
        radius_m = self._frame.crs.ellipsoid.semi_major_metre  # type: ignore[union-attr]
        lons = [self._frame.lon + math.degrees(x_m / radius_m) for x_m in (west, east)]
        folium.raster_layers.ImageOverlay(
            picture["image"],
            bounds=[[lats[0], lons[0]], [lats[1], lons[1]]],
            name="Population",
            opacity=0.6 if self._has_tiles else 1.0,
            pane="population",
        ).add_to(self.map)
        labels = _class_labels(palette.DENSITY_BREAKS_PER_KM2)
        entries = [(x, y, 12.0) for x, y in zip(labels, palette.DENSITY_COLOURS, strict=True)]
        if self._has_tiles:
            entries.append(("No data where uncoloured", "none", 12))
        else:
            entries.append(("No data", _NO_DATA, 12))
        self.add_key("People per km²", entries)

    def add_roads_near(self, others: Any) -> None:
        """Add roads as thin grey lines, in one shape, which keeps a large town quick."""
        shapes = _near(self.shapes(self.layers["roads"]), others)
        if len(shapes):
            style = {"color": _ROAD, "weight": 0.7}
            self.add_lines(
                "Roads", [_joined(shapes)], [{}], [style], pane="roads", interactive=False
            )

    def add_stops(self) -> None:
        """Add the depot and the customers."""
        group = folium.FeatureGroup("Stops").add_to(self.map)
        stops = self.layers["stops"]
        for stop, point in zip(stops.to_dict("records"), self.shapes(stops), strict=True):
            role = "Depot" if stop["depot"] else f"Demand {plain(stop['demand'])}"
            folium.CircleMarker(
                (point.y, point.x),
                radius=8 if stop["depot"] else 5,
                color=_INK,
                weight=2,
                fill_color=_INK if stop["depot"] else "white",
                fill_opacity=1,
                tooltip=f"<b>{as_text(wording.stop_name(stop))}</b><br>{role}",
            ).add_to(group)
        self._legend.append("<div>● Depot &nbsp; ○ Customer</div>")

    def finish(self, shapes: Any) -> folium.Map:
        """Add the legend and the credits, and open the map on these shapes."""
        west, south, east, north = shapely.total_bounds(shapes).tolist()
        self.map.fit_bounds([(south, west), (north, east)], padding=(20, 20))
        credits = [f"{what}: {origin}" for what, origin in wording.credits(self.summary)]
        credits.append("Road data © OpenStreetMap contributors")
        sources = f"<details><summary>Sources</summary>{'<br>'.join(map(as_text, credits[:-1]))}"
        content = "".join(self._legend) + f"{sources}</details><small>{credits[-1]}</small>"
        Legend(_STYLE + content).add_to(self.map)
        return self.map


def draw_plan(drawing: Drawing, people: Surface) -> folium.Map:
    """Draw each strategy's roads by risk and use, with the stops and the critical roads."""
    summary, layers = drawing.summary, drawing.layers
    use = layers["road_use"]
    extent = np.concatenate([drawing.shapes(use), drawing.shapes(layers["stops"])])
    colour_of = drawing.add_risk_key(use)

    names = [name for name in compared(summary) if f"passes_{name}" in use]
    most_passes = max(2.0, *(use[f"passes_{name}"].to_numpy().max(initial=0) for name in names))
    scale_px = min(3.0, 10 / math.sqrt(most_passes))

    def width_px(passes: float) -> float:
        return round(max(1.0, scale_px * math.sqrt(passes)), 1)

    samples = (0.1, 1, round(most_passes))
    drawing.add_key("Passes per round", [(plain(x), _INK, width_px(x)) for x in samples])
    for name in names:
        driven = use[use[f"passes_{name}"] > 0]
        facts, styles = [], []
        for road in driven.drop(columns="geometry").to_dict("records"):
            passes = road[f"passes_{name}"]
            facts.append(_road_facts(road) | {"Passes per round": figure(passes)})
            styles.append({"color": colour_of(road["risk_per_km"]), "weight": width_px(passes)})
        label = summary.get("strategy_texts", {}).get(name, {}).get("label", name)
        recommended = name == summary["recommended"]
        title = f"Routes: {label}" + (" (recommended)" if recommended else "")
        drawing.add_lines(
            title, drawing.shapes(driven), facts, styles, pane="risk", show=recommended
        )

    if len(layers.get("critical_roads", ())):
        _add_critical_roads(drawing, layers["critical_roads"])
    drawing.add_stops()
    drawing.add_population(people)
    drawing.add_roads_near(extent)
    return drawing.finish(extent)


def draw_risk(drawing: Drawing, people: Surface) -> folium.Map:
    """Draw every road by its risk. The parts of a street in one class of risk are one shape."""
    roads = drawing.layers["roads"]
    shapes = drawing.shapes(roads)
    colour_of = drawing.add_risk_key(roads)
    risk = roads["risk_per_km"].to_numpy()
    keys = roads[["name", "highway"]].assign(
        colour=[colour_of(value) for value in risk.tolist()],
        covered=roads["population_coverage"] >= _FULLY_COVERED,
    )
    lines, facts, styles = [], [], []
    for (name, highway, colour, covered), rows in keys.groupby(list(keys)).indices.items():
        lowest, highest = figure(RISK_KM * risk[rows].min()), figure(RISK_KM * risk[rows].max())
        lines.append(_joined(shapes[rows]))
        facts.append(
            {
                "Road": wording.road_name(name, highway),
                _RISK_HEADING: lowest if lowest == highest else f"{lowest} to {highest}",
                "Population": "From the data" if covered else "Partly assumed",
            }
        )
        styles.append({"color": colour, "weight": 2, "dashArray": "" if covered else "2 5"})
    drawing.add_lines("Roads by risk", lines, facts, styles, pane="risk")
    drawing.add_population(people)
    if not keys["covered"].all():
        drawing.add_key("Dotted roads: population partly assumed", [])
    return drawing.finish(shapes)


def _add_critical_roads(drawing: Drawing, roads: GeoDataFrame) -> None:
    facts = [
        {
            "Critical road": road["name"],
            "Share of the adversary’s weight": percent(road["weight"]),
            "Avoidable": "No" if road["unavoidable"] else "Yes",
        }
        for road in roads.to_dict("records")
    ]
    styles = [{"color": _CRITICAL, "weight": 16, "opacity": 0.5}] * len(roads)
    drawing.add_lines("Critical roads", drawing.shapes(roads), facts, styles, pane="critical")
    drawing.add_key("Places", [("Critical road", _CRITICAL + "80", 12)])


def _road_facts(road: Mapping[str, Any]) -> dict[str, str]:
    assumed = road["population_coverage"] < _FULLY_COVERED
    return {
        "Road": wording.road_name(road["name"], road["highway"]),
        "People in the impact circle": about(road["people_in_circle"])
        + (" (partly assumed)" if assumed else ""),
        _RISK_HEADING: figure(RISK_KM * road["risk_per_km"]),
    }


def _class_labels(breaks: Sequence[float]) -> list[str]:
    """Name the classes that some breaks divide.

    >>> _class_labels([1, 2.5])
    ['Under 1', '1 to 2.5', '2.5 or more']
    """
    if not breaks:
        return ["0"]
    texts = [plain(value) for value in breaks]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    return [f"Under {texts[0]}", *between, f"{texts[-1]} or more"]


def _joined(lines: Any) -> Any:
    """Return lines as one shape with as few parts as they allow."""
    together = shapely.multilinestrings(lines)
    merged = shapely.line_merge(together)
    return together if merged.is_empty else merged


def _near(shapes: Any, others: Any) -> Any:
    """Return the shapes in and around the box of some others."""
    west, south, east, north = shapely.total_bounds(others)
    margin = _SURROUNDINGS * max(east - west, north - south)
    box = shapely.box(west - margin, south - margin, east + margin, north + margin)
    return shapes[shapely.intersects(box, shapes)]
