"""Everything that the page's script draws, as plain data."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from maps.cases import Summary, baseline, chosen, compared, is_order, label
from maps.comparison import site_kinds
from maps.figures import DEATH_RISK_LIMIT_PER_YEAR
from maps.geometry import Frame, Layers, whole
from maps.language import _, current
from maps.numbers import duration, figure, odds, percent, plain, power_of_ten
from maps.order_parts import order_payload
from maps.palette import DENSITY_COLOURS, death_classes, risk_classes
from maps.route_names import route_names
from maps.scripts import script_words
from maps.surfaces import Surface, change_picture, contour_lines, population_picture
from maps.wording import road_name, site_words, stop_name

RISK_KM = 1000
"""A road's risk is shown per this many km driven, which gives numbers near 1."""

_FULLY_COVERED = 0.999
_CONTOURS = 3
# Extracts often hold a few stray roads far from the town.
_STRAY_SHARE = 0.08
_RANKS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 1, "tertiary": 2}
_MINOR = 3


def payload(summary: Summary, layers: Layers, surfaces: Mapping[str, Surface]) -> dict[str, Any]:
    """Return the data of the page of a plan, an order or a risk study."""
    meridian = float(layers["roads"].geometry.iloc[0].coords[0][0])
    with ThreadPoolExecutor(1) as pool:
        # Warping and compressing need no GIL, so they run beside the rest.
        pictures = pool.submit(_pictures, summary, surfaces, Frame(meridian))
        return _shapes_and_words(summary, layers, surfaces, Frame(meridian)) | pictures.result()


def _pictures(summary: Summary, surfaces: Mapping[str, Surface], frame: Frame) -> dict[str, Any]:
    people = surfaces["population"]
    pictures = {"population": population_picture(people, frame)}
    if summary["kind"] == "risk":
        return pictures
    after, before = (
        surfaces[f"individual_risk_{name}"] for name in (chosen(summary), baseline(summary))
    )
    least_change = summary.get("least_risk_change", 0.0)
    return pictures | {"change": change_picture(after, before, people, frame, least_change)}


def _shapes_and_words(
    summary: Summary, layers: Layers, surfaces: Mapping[str, Surface], frame: Frame
) -> dict[str, Any]:
    roads = layers["roads"]
    coloured = layers.get("road_use", roads)
    risk = RISK_KM * coloured["risk_per_km"].to_numpy()
    breaks, colours = risk_classes(risk, coloured["length_km"].to_numpy())
    data = {
        "meridian": frame.lon,
        "words": script_words(),
        "numberSymbols": {chr(code): symbol for code, symbol in current().symbols.items()},
        "radiusM": summary["model"]["radius_m"],
        "riskKm": RISK_KM,
        "breaks": breaks,
        "colours": colours,
        "assumed": bool((coloured["population_coverage"] < _FULLY_COVERED).any()),
        "paper": DENSITY_COLOURS[0],
        "home": _home(layers, frame),
        "roads": _roads(roads, frame),
        "deathsByRoad": _deaths_by_road(summary, layers),
        "barriers": _records(layers["barriers"], frame, "kind", "access", "reason"),
        "footprint": (summary["model"].get("wind") or {}).get("outlines"),
        "protected": _areas(layers.get("protected"), frame),
        "sites": _sites(summary, layers["sites"], frame),
    }
    if summary["kind"] == "risk":
        streets = summary["network"]["riskiest_known_streets"]
        return data | {"streets": [_segments_of(street, roads) for street in streets]}
    exposure, deaths = _exposure_levels(summary), _death_levels(summary)
    cases = {
        name: {
            "label": label(summary, name),
            "facts": _order_facts(figures) if is_order(summary) else _facts(figures),
            "use": _use(layers["road_use"], name),
            "plans": _plans(summary, name, layers["routes"]) if "plans" in figures else [],
            "contours": _contours(surfaces.get(f"individual_risk_{name}"), exposure, frame),
            "deaths": _contours(surfaces.get(f"fatality_risk_{name}"), deaths, frame),
        }
        for name, figures in compared(summary).items()
        if f"passes_{name}" in layers["road_use"]
    }
    for case in cases.values():
        case |= _names_of_plans(len(case["plans"]))
    data |= {
        "chosen": chosen(summary),
        "period": "year" if summary["settings"]["rounds_per_year"] else "round",
        "levels": {"contours": [*exposure], "deaths": [*deaths]},
        "cases": cases,
        "widths": _widths(layers["road_use"]),
        "districts": _areas(layers.get("districts"), frame),
        "boundary": _areas(layers.get("boundary"), frame),
        "exposed": _areas(layers.get("most_exposed_places"), frame),
        "exposing": _exposing(layers.get("exposing_roads"), frame),
    }
    if is_order(summary):
        return data | order_payload(summary, layers, frame)
    return data | {
        "legs": layers["legs"]["arcs"].tolist(),
        "stops": _stops(summary, layers["stops"], frame),
        "critical": _critical(layers["critical_roads"], frame),
        "criticalOf": summary.get("critical_roads_of", summary["recommended"]),
        "links": _links(summary),
    }


def _deaths_by_road(summary: Summary, layers: Layers) -> dict[str, Any] | None:
    """Return each road's deaths per billion km, and one scale for the roads or for all cases."""
    if "deaths_per_km" not in layers["roads"]:
        return None
    shown = layers.get("road_use", layers["roads"])
    passes = shown[f"passes_{baseline(summary)}"] if "road_use" in layers else 1.0
    per_km = (1e9 * shown["deaths_per_km"] * passes).to_numpy()
    breaks, colours = death_classes(per_km, shown["length_km"].to_numpy())
    return {
        "perKm": _digits(1e9 * layers["roads"]["deaths_per_km"], 2),
        "breaks": breaks,
        "colours": colours,
    }


def _segments_of(street: Mapping[str, Any], roads: GeoDataFrame) -> Any:
    """Return a street's segments. The first release saved only its name."""
    return street.get("segments") or roads["segment"][roads["name"] == street["name"]].tolist()


def _areas(layer: GeoDataFrame | None, frame: Frame) -> list[dict[str, Any]]:
    return [
        {"name": name, "lines": frame.lines(shapely.get_rings(shapely.get_parts(shape)))}
        for name, shape in (
            () if layer is None else zip(layer["name"], layer.geometry, strict=True)
        )
    ]


def _exposing(layer: GeoDataFrame | None, frame: Frame) -> list[dict[str, Any]]:
    return [
        {
            "name": road["name"],
            "lines": frame.lines(shapely.get_parts(road["geometry"])),
            "passes": round(road["passes"], 2),
        }
        for road in (() if layer is None else layer.to_dict("records"))
    ]


def _home(layers: Layers, frame: Frame) -> list[int]:
    """Return the box that the map opens on."""
    names = [name for name in ("road_use", "stops", "flows", "boundary") if name in layers] or [
        "roads"
    ]
    shapes = {name: layers[name].geometry.to_numpy() for name in names}
    if "flows" in shapes:
        # The flows can have millions of points, and all but their starts lie on the roads in use.
        shapes["flows"] = shapely.get_point(shapes["flows"], 0)
    xy = frame.project(shapely.get_coordinates(np.concatenate(list(shapes.values()))))
    low, high = xy.min(axis=0), xy.max(axis=0)
    if names == ["roads"]:
        first, last = np.quantile(xy, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=0)
        margin = 0.3 * (last - first).max()
        low, high = np.maximum(low, first - margin), np.minimum(high, last + margin)
    return whole(np.concatenate([low, high]))


def _digits(values: Any, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") or 0 for value in np.asarray(values).tolist()]


def _roads(roads: GeoDataFrame, frame: Frame) -> dict[str, Any]:
    """Return the segments. Those that agree in name, class and rules share one description."""
    columns = ["name", "highway", "forward", "backward", "reason"]
    kinds: dict[tuple[str, ...], int] = {}
    rows = zip(*(roads[column].tolist() for column in columns), strict=True)
    kind = [kinds.setdefault(row, len(kinds)) for row in rows]
    coverage = roads["population_coverage"].to_numpy()
    return {
        "lines": frame.lines(roads.geometry.to_numpy()),
        "kind": kind,
        "kinds": [
            [road_name(name, highway), int(bool(name)), _rank(highway), *rules]
            for name, highway, *rules in kinds
        ],
        "metres": whole(1000 * roads["length_km"].to_numpy()),
        "people": whole(roads["people_in_circle"].to_numpy()),
        "periods": {
            x: whole(roads[f"people_{x}"].to_numpy())
            for x in ("day", "night")
            if f"people_{x}" in roads
        },
        "risk": _digits(RISK_KM * roads["risk_per_km"], 3),
        # Per cent of the circle, rounded up so that no gap reads as none.
        "unknown": whole(np.ceil(100 * (1 - coverage) - 1e-9) * (coverage < _FULLY_COVERED)),
    }


def _rank(highway: str) -> int:
    return _MINOR - 1 if highway.endswith("_link") else _RANKS.get(highway, _MINOR)


def _records(layer: GeoDataFrame, frame: Frame, *columns: str) -> list[dict[str, Any]]:
    rows = layer[list(columns)].to_dict("records")
    return [row | {"at": at} for row, at in zip(rows, frame.points(layer), strict=True)]


def _sites(summary: Summary, sites: GeoDataFrame, frame: Frame) -> list[dict[str, Any]]:
    rounds, prefix = summary["settings"]["rounds_per_year"] or 1, "individual_risk_"
    columns = [column for column in sites if column.startswith(prefix)]
    records = _records(sites, frame, "name", "kind", "source", *columns)
    for site, kind in zip(records, site_kinds(sites), strict=True):
        own = site["kind"].replace("_", " ").capitalize() if site["kind"] != kind else None
        symbol, singular, _plural = site_words(kind)
        site["symbol"], site["kind"] = symbol, own or singular
        site["fire"] = kind == "fire_station"
        site["always"] = site["fire"] or not columns
        risks = {column.removeprefix(prefix): site.pop(column) for column in columns}
        site["risk"] = {name: odds(rounds * risk) for name, risk in risks.items() if risk}
    return records


def _stops(summary: Summary, stops: GeoDataFrame, frame: Frame) -> list[dict[str, Any]]:
    return [
        {
            "at": at,
            "id": stop["id"],
            "name": stop_name(stop),
            "depot": stop.get("depot"),
            "demand": plain(stop["demand"]),
            "road": stop["road"],
            "snapM": round(stop["snap_distance_m"]),
        }
        for stop, at in zip(summary["stops"], frame.points(stops), strict=True)
    ]


def _use(use: GeoDataFrame, name: str) -> dict[str, Any]:
    driven = use[use[f"passes_{name}"] > 0]
    passes, forward = driven[f"passes_{name}"], driven[f"forward_{name}"]
    return {
        "segments": driven["segment"].tolist(),
        "passes": _digits(passes, 3),
        "forward": _digits(forward / passes, 2),
    }


def _widths(use: GeoDataFrame) -> dict[str, Any]:
    """Return one scale of widths for every case, and the samples for its key."""
    columns = [column for column in use if column.startswith("passes_")]
    most = max(float(use[columns].to_numpy().max(initial=0)), 2.0)
    middle = 10 ** math.floor(math.log10(most / 2))
    samples = [middle / 10, middle, round(most)]
    return {"scalePx": float(f"{min(3.0, 10 / math.sqrt(most)):.3g}"), "samples": samples}


def _facts(figures: Mapping[str, Any]) -> str:
    return _(
        "{km} km · cost {cost} · {people} people exposed, on average, per round",
        km=figure(figures["length_km"]),
        cost=figure(figures["cost"]),
        people=figure(figures["societal_risk"]),
    )


def _order_facts(figures: Mapping[str, Any]) -> str:
    return _(
        "{km} km · cost {cost} · {people} people exposed, on average, over all trips",
        km=figure(figures["length_km"]),
        cost=figure(figures["cost"]),
        people=figure(figures["societal_risk"]),
    )


def _names_of_plans(count: int) -> dict[str, str]:
    """Return what the script calls all of a case's plans. It knows no plurals of its own."""
    return {
        "allPlans": _("All {count} plan", "All {count} plans", count=count),
        "mix": _("mix of {count} plan", "mix of {count} plans", count=count),
    }


def _plans(summary: Summary, name: str, routes: GeoDataFrame) -> list[dict[str, Any]]:
    index = {stop["id"]: number for number, stop in enumerate(summary["stops"])}
    plans: list[dict[str, Any]] = [
        {"share": percent(plan["probability"]), "facts": _facts(plan), "trucks": []}
        for plan in summary["strategies"][name]["plans"]
    ]
    driven = routes[routes["strategy"] == name].drop(columns="geometry")
    for route, called in zip(driven.to_dict("records"), route_names(driven), strict=True):
        work = _(
            "{count} stop · load {load} · {duration} driving",
            "{count} stops · load {load} · {duration} driving",
            count=len(route["stops"]),
            load=plain(route["load"]),
            duration=duration(route["minutes"]),
        )
        plans[route["plan"]]["trucks"].append(
            {
                "stops": [index[stop] for stop in route["stops"]],
                "name": called.within_plan,
                "code": called.code,
                "reloads": called.trip is not None,
                "legs": route["legs"],
                "facts": f"{work} · {_facts(route)}",
            }
        )
    for plan in plans:
        count = len(plan["trucks"])
        if any(truck["reloads"] for truck in plan["trucks"]):
            plan["allTrucks"] = _("All {count} trip", "All {count} trips", count=count)
        else:
            plan["allTrucks"] = _("All {count} truck", "All {count} trucks", count=count)
    return plans


def _exposure_levels(summary: Summary) -> dict[str, float]:
    """Return the highest powers of ten that any case reaches, as values per round."""
    rounds = summary["settings"]["rounds_per_year"] or 1
    highest = rounds * max(
        case.get("max_individual_risk", 0) for case in compared(summary).values()
    )
    if not highest:
        return {}
    top = math.floor(math.log10(highest))
    return {power_of_ten(x): 10.0**x / rounds for x in range(top - _CONTOURS + 1, top + 1)}


def _death_levels(summary: Summary) -> dict[str, float]:
    if "fatality" not in compared(summary)[baseline(summary)]:
        return {}
    limit = round(math.log10(DEATH_RISK_LIMIT_PER_YEAR))
    return {power_of_ten(x): 10.0**x for x in range(limit - _CONTOURS + 1, limit + 1)}


def _contours(surface: Surface | None, levels: dict[str, float], frame: Frame) -> list[Any]:
    return [contour_lines(surface, level, frame) for level in levels.values()] if surface else []


def _critical(roads: GeoDataFrame, frame: Frame) -> list[dict[str, Any]]:
    return [
        {
            "name": road["name"],
            "lines": frame.lines(shapely.get_parts(road["geometry"])),
            "weight": percent(road["weight"]),
            "passes": round(road["passes"], 2),
            "unavoidable": road["unavoidable"],
        }
        for road in roads.to_dict("records")
    ]


def _links(summary: Summary) -> list[dict[str, Any]]:
    index = {stop["id"]: number for number, stop in enumerate(summary["stops"])}
    return [
        {
            "stops": [index[stop] for stop in link["stops"]],
            "strategy": name,
            "failure": round(link["failure_probability"], 5),
            "weight": percent(link["failure_probability"]),
            "use": figure(link["use"]),
        }
        for name, figures in summary["strategies"].items()
        for link in figures.get("critical_links", ())
    ]
