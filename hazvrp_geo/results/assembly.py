"""Assembles the result of each kind of study."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from hazvrp_geo.results import route_layers, town_layers
from hazvrp_geo.results.provenance import provenance
from hazvrp_geo.results.record import Result
from hazvrp_geo.results.rota import make_rota
from hazvrp_geo.strategies.choose import RECOMMENDED, Strategies
from hazvrp_geo.strategies.current import compare_routings
from hazvrp_geo.strategies.traffic import Traffic, measure, traffic_of, worse_than
from hazvrp_geo.town.exposure import FULLY_COVERED, build_exposure
from hazvrp_geo.town.town import Scene, Town

_WIDE_GAP = 0.05


def risk_result(town: Town) -> Result:
    """Return the risk of every road."""
    town.sources.progress("Measuring", None)
    result = _town_result("risk", town, None)
    roads = result.layers["roads"]
    named = roads[roads["name"] != ""].groupby("name")[["length_km", "societal_risk"]].sum()
    named["risk_per_km"] = named["societal_risk"] / named["length_km"]
    # An assumed density would otherwise fill the ranking with streets of which nothing is known.
    known = named.drop(roads["name"][roads["population_coverage"] < FULLY_COVERED], errors="ignore")
    result.summary["network"] = {
        "segments": len(roads),
        "length_km": float(roads["length_km"].sum()),
        "uncovered_km": float(town.roads.uncovered_km.sum()),
        "max_people_in_circle": float(town.roads.people.max()),
        "riskiest_streets": _riskiest(named),
        "riskiest_known_streets": _riskiest(known),
    }
    return result


def _riskiest(streets: Any) -> Any:
    # A stub of a few metres says little about a street.
    long_enough = streets[streets["length_km"] >= 0.2]
    return long_enough.nlargest(10, "risk_per_km").reset_index().to_dict("records")


def matrices_result(scene: Scene) -> Result:
    """Return the links between the stops."""
    summary = provenance("matrices", scene.town, scene.links.cost_per_person)
    return Result(summary=summary | {"stops": route_layers.stop_rows(scene)}, links=scene.links)


def plan_result(scene: Scene, strategies: Strategies, current: Traffic | None = None) -> Result:
    """Measure each strategy in the same way, and the carrier's `current` routes if given."""
    town, ids = scene.town, scene.stops.ids
    roads, sources, study = town.roads, town.sources, town.sources.study
    lethal = None
    if study.lethal_radius_m:
        lethal = build_exposure(roads.segments.streets, sources, study.lethal_radius_m)
    sources.progress("Measuring the strategies", None)
    base = _town_result("plan", town, scene.links.cost_per_person)
    summary, layers, rasters = base.summary, base.layers, base.rasters

    traffic = {name: traffic_of(mix, roads.segments) for name, mix in strategies.mixes.items()}
    mapped, figures = traffic | ({"current": current} if current else {}), {}
    for name, each in mapped.items():
        figures[name], surfaces = measure(each, roads, study, lethal)
        figures[name]["worse_than_cheapest"] = worse_than(figures[name], figures["cheapest"])
        rasters |= {f"{what}_{name}": surface for what, surface in surfaces.items()}
    for name, mix in strategies.mixes.items():
        figures[name]["plans"] = [
            {
                "probability": probability,
                "routes": [[ids[stop] for stop in route] for route in plan.routes],
                "cost": plan.cost,
                "length_km": plan.length_km,
                "societal_risk": plan.societal_risk,
            }
            for probability, plan in mix
        ]
    figures["link_game"] |= _link_game(strategies)
    figures[RECOMMENDED] |= _road_game(strategies)
    if (gap := strategies.road_game.estimated_gap) > _WIDE_GAP:
        sources.warn(
            f"The road game stopped at an estimated gap of {gap:.0%}. Its figures are exact for "
            "this mix, but a safer mix may exist."
        )
    if uncovered_km := figures[RECOMMENDED]["uncovered_km"]:
        sources.warn(
            f"On {uncovered_km:,.1f} km of each recommended round the impact circle leaves the "
            "population data, so its risk there rests on an assumed density."
        )

    stops = route_layers.stop_rows(scene)
    layers["routes"], layers["legs"] = route_layers.routes_and_legs(scene, strategies)
    layers["road_use"] = route_layers.road_use_layer(layers["roads"], mapped, roads)
    layers["stops"] = route_layers.stops_layer(stops)
    layers["sites"] = route_layers.sites_at_risk(layers["sites"], mapped, roads)
    critical = route_layers.critical_layer(strategies.critical, traffic[RECOMMENDED], roads)
    layers["critical_roads"] = critical
    summary |= {
        "recommended": RECOMMENDED,
        "strategies": {name: figures[name] for name in traffic},
        "trade_off": [asdict(point) for point in strategies.road_game.trade_off],
        "critical_roads": critical.drop(columns="geometry").to_dict("records"),
        "rota": _rota(scene, strategies),
        "stops": stops,
    }
    if current:
        summary["current"] = figures["current"]
        summary["through_routing_test"] = compare_routings(figures["current"], figures[RECOMMENDED])
    summary["excluded"] = summary.pop("excluded")  # The longest part reads best at the end.
    return Result(summary=summary, layers=layers, rasters=rasters, links=scene.links)


def _town_result(kind: str, town: Town, cost_per_person: float | None) -> Result:
    layers = {
        "roads": town_layers.roads_layer(town.roads),
        "barriers": town_layers.barriers_layer(town),
        "sites": town_layers.sites_layer(town),
    }
    summary = provenance(kind, town, cost_per_person)
    summary["excluded"] = town_layers.excluded_summary(layers["roads"], layers["barriers"])
    rasters = town_layers.population_rasters(town.roads)
    return Result(summary=summary, layers=layers, rasters=rasters)


def _link_game(strategies: Strategies) -> dict[str, Any]:
    game = strategies.link_game
    return {
        "worst_case_cost": game.worst_case_cost,
        "estimated_gap": game.gap,
        "critical_links": [asdict(link) | {"stops": [*link.stops]} for link in game.critical_links],
        "history": [asdict(each) for each in game.history],
    }


def _road_game(strategies: Strategies) -> dict[str, Any]:
    game = strategies.road_game
    return {
        "estimated_gap": game.estimated_gap,
        "before_thinning": asdict(game.unthinned) | {"plans": game.unthinned_plans},
        "history": [asdict(each) for each in game.history],
    }


def _rota(scene: Scene, strategies: Strategies) -> dict[str, Any]:
    """Return the rota with its own figures, since whole rounds can only come close to the mix."""
    roads, study = scene.town.roads, scene.town.sources.study
    mix = strategies.mixes[RECOMMENDED]
    plans = make_rota([probability for probability, _ in mix], study.rounds)
    driven = [(count / study.rounds, mix[plan][1]) for plan, count in Counter(plans).items()]
    planned, actual = (traffic_of(x, roads.segments).headline(roads, study) for x in (mix, driven))
    if off := [name for name in actual if actual[name] > 1.02 * planned[name]]:
        scene.town.sources.warn(
            f"A rota of {study.rounds} rounds is too short to follow the mix: its "
            f"{off[0].replace('_', ' ')} is {actual[off[0]] / planned[off[0]] - 1:.0%} higher. "
            "Raise --rounds, or lower --max-plans."
        )
    return {"rounds": study.rounds, "plans": plans} | actual
