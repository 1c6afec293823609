"""How closely `evaluate` recovers known routes from noisy GPS tracks, in three cities.

python benchmarks/tracks.py [--seeds N] [--first-seed N] [CITY ...]

The routes are the cheapest plan's, and the same stops by the paths of least cost plus risk, which
the matcher does not expect. `tests/tracks.py` adds the noise, stays and spikes. Errors are those of
a whole round.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from harness import CAPACITY, CITIES
from printing import print_heading, print_row

import hazvrp_geo
from hazvrp_geo.assessment.traffic import Drive, LoadTraffic
from hazvrp_geo.network.paths import Weights
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.matching import Line, Matcher
from hazvrp_geo.vrp.route import Route
from risk_models.arrays import Floats, Ints

sys.path.append(str(Path(__file__).parents[1]))

STEPS_M = 15, 50, 150, 300, 600, 800
WRONG_WAYS = 10
Round = list[list[Ints]]


def known_rounds(town: Town) -> list[Round]:
    """Return two rounds, each as the arcs of every leg of every route."""
    plan = hazvrp_geo.plan(town).summary["strategies"]["cheapest"]["plans"][0]
    routes = [Route(stops=tuple(map(town.stops.ids.index, ids))) for ids in plan["routes"]]
    usual, price = town.roads.link_weights, plan["cost"] / plan["societal_risk"]
    wary = Weights(usual.arcs + price * town.roads.arcs.risk, usual.per_corner_hour)
    rounds = []
    for weights in (usual, wary):
        paths = town.router.paths(weights, [leg for route in routes for leg in route.legs])
        rounds.append([[paths[leg] for leg in x.legs if len(paths[leg])] for x in routes])
    return rounds


def shape_m(town: Town, arcs: Ints) -> Floats:
    """Return the points of a path."""
    segments = town.roads.segments
    return segments.streets.xy_m[segments.vertices(arcs)[0]]


def errors(town: Town, matcher: Matcher, known: Round, lines: list[Line]) -> list[float]:
    """Return the relative errors of length and risk, and the number of breaches reported."""
    roads = town.roads
    true = LoadTraffic.of([Drive.along(roads, arcs) for legs in known for arcs in legs], town)
    matches = matcher.match(lines)
    pieces = np.concatenate([match.pieces for match in matches])
    return [
        roads.length_km[pieces // 2].sum() / (true.passes @ roads.length_km[true.pieces]) - 1,
        roads.risk.ravel()[pieces].sum() / true.societal_risk - 1,
        sum(len(match.breaches) for match in matches),
    ]


def wrong_ways(town: Town, rng: np.random.Generator) -> list[tuple[int, Ints]]:
    """Return some one-way segments of 150 m or more, each with a drive that takes it backwards.

    Dual carriageways are left out, since 10 m of noise hides which side a truck is on.
    """
    segments, legal = town.roads.segments, town.graph.permissions.arc_legal
    streets, arcs = segments.streets, np.arange(len(legal))
    against = arcs[~legal & legal[arcs ^ 1] & (segments.length_km[arcs // 2] >= 0.15)]
    drives = []
    for arc in rng.permutation(against).tolist():
        pieces = segments.pieces_of(np.array([arc // 2]))
        middle = streets.lines_m.geometries[pieces[len(pieces) // 2]].centroid
        beside = streets.lines_m.query(middle, predicate="dwithin", distance=40)
        if (segments.of_piece[beside] != arc // 2).any():
            continue
        before, after = straight_on(town, arc ^ 1, reverse=1), straight_on(town, arc, reverse=0)
        if before and after:
            drives.append((arc // 2, np.array([*(x ^ 1 for x in before[::-1]), arc, *after])))
        if len(drives) == WRONG_WAYS:
            break
    return drives


def straight_on(town: Town, arc: int, *, reverse: int) -> list[int]:
    """Return the straightest km of arcs after one, if legal. With `reverse`, legal backwards."""
    segments, legal, path = town.roads.segments, town.graph.permissions.arc_legal, [arc]
    while segments.length_km[np.array(path[1:], dtype=int) // 2].sum() < 1:
        onward = np.array(segments.arcs_from(segments.arc_head[path[-1]]))
        onward = onward[legal[onward ^ reverse] & ~np.isin(onward // 2, np.array(path) // 2)]
        if not len(onward):
            return []
        angle_deg = town.graph.corners.angle_deg(np.full(len(onward), path[-1]), onward)
        path.append(int(onward[np.abs(angle_deg).argmin()]))
    return path[1:]


def caught(town: Town, matcher: Matcher, every_m: float, rng: np.random.Generator) -> str:
    """Return how many wrong-way drives are reported on the right road."""
    from tests.tracks import record

    segments, count = town.roads.segments, 0
    drives = wrong_ways(town, rng)
    for segment, arcs in drives:
        track = segments.streets.unproject(record([shape_m(town, arcs)], every_m, rng))
        (match,) = matcher.match([Line(track, "A wrong-way drive")])
        count += any(segments.describe(segment) in breach for breach in match.breaches)
    return f"{count} of {len(drives)}"


def caught_reversed(
    town: Town, matcher: Matcher, known: Round, every_m: float, rng: np.random.Generator
) -> str:
    """Return how many reversed legs are reported, of up to four that break a rule for 1 km."""
    from tests.tracks import record

    illegal_km = town.roads.arcs.length_km * ~town.graph.permissions.arc_legal
    legs = [arcs[::-1] ^ 1 for route in known for arcs in route if illegal_km[arcs ^ 1].sum() > 1]
    count = 0
    for arcs in legs[:4]:
        track = town.roads.segments.streets.unproject(record([shape_m(town, arcs)], every_m, rng))
        count += bool(matcher.match([Line(track, "A reversed leg")])[0].breaches)
    return f"{count} of {len(legs[:4])}"


def main() -> None:
    """Print the worst error of a whole round, for each city and distance between fixes."""
    from tests.tracks import record

    parser = argparse.ArgumentParser()
    parser.add_argument("cities", nargs="*", default=["demo", "heidelberg", "comoros"])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    columns = "Worst length", "Worst risk", "False breaches", "One street caught"
    print_heading("City", "Fix every", "Rounds", *columns, "Reversed caught", "CPU s a round")
    for city in arguments.cities:
        study = hazvrp_geo.Study(**CITIES[city], capacity=CAPACITY, strategies="cheapest")
        town = hazvrp_geo.prepare(study)
        streets = town.roads.segments.streets
        stops_m = streets.project(town.stops.lon, town.stops.lat)
        matcher = Matcher(town.graph, town.roads.link_weights, town.stop_nodes, stops_m=stops_m)
        rounds = known_rounds(town)
        for every_m in STEPS_M:
            began, found = time.process_time(), []
            for seed in seeds:
                rng = np.random.default_rng([seed, every_m])
                for number, known in enumerate(rounds, seed):
                    shapes = [[shape_m(town, arcs) for arcs in legs] for legs in known]
                    # Some loggers fall silent while the truck stands.
                    tracks = [record(x, every_m, rng, stays=number % 2 == 0) for x in shapes]
                    lines = [Line(streets.unproject(track), city) for track in tracks]
                    found.append(errors(town, matcher, known, lines))
            length, risk, breaches = zip(*found, strict=True)
            worst = [f"{max(each, key=abs):+.1%}" for each in (length, risk)]
            seconds = f"{(time.process_time() - began) / len(found):.1f}"
            wrong = caught(town, matcher, every_m, np.random.default_rng(seeds[0]))
            back = caught_reversed(town, matcher, rounds[0], every_m, rng)
            print_row(city, f"{every_m} m", len(found), *worst, sum(breaches), wrong, back, seconds)


if __name__ == "__main__":
    main()
