"""Checks every plan in an output folder against the user's own files.

It imports nothing of the product. The inputs are plain CSV with times as HH:MM.
"""

import csv
import json
import math
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing
from itertools import pairwise
from unittest import mock

from scipy.stats import norm

from tests import audit

SLACK = 1e-5
DEFAULT_SIZE = {"weight_t": 40, "height_m": 4, "width_m": 2.55, "length_m": 16.5}


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]


def minutes_of(text):
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def is_open(stop, time):
    opens, closes = minutes_of(stop.get("open", "00:00")), minutes_of(stop.get("close", "24:00"))
    length = closes - opens if closes >= opens else closes + 1440 - opens
    return (time - opens + SLACK) % 1440 <= length + 2 * SLACK


class FleetAudit:
    def __init__(self, out, *, stops, fleet, roads):
        self.summary = json.loads((out / "plan.json").read_bytes())
        self.settings = self.summary["settings"]
        self.stops = {row["id"]: row for row in rows_of(stops)}
        self.fleet = {(row["type"], row["depot"]): row for row in rows_of(fleet)}
        features = json.loads((out / "routes.geojson").read_bytes())["features"]
        self.drawn = {
            tuple(x["properties"][key] for key in ("strategy", "plan", "truck")): x
            for x in features
        }
        with closing(sqlite3.connect(out / "plan.gpkg")) as layers:
            found = layers.execute('SELECT leg, "from", "to", minutes, length_km FROM legs')
            self.legs = {leg: rest for leg, *rest in found}
        self.roads = audit.Audit(roads)

    def faults(self):
        found = []
        for name, strategy in self.summary["strategies"].items():
            for number, plan in enumerate(strategy["plans"]):
                drawn = [self.drawn[name, number, place] for place in range(len(plan["routes"]))]
                found += [f"{name}, plan {number}: {x}" for x in self.of_plan(plan, drawn)]
        return found

    def of_plan(self, plan, drawn):
        days, brought, visits, cost = defaultdict(list), Counter(), Counter(), 0.0
        for route, trip, feature in zip(plan["routes"], plan["trips"], drawn, strict=True):
            truck = self.fleet[trip["type"], trip["depot"]]
            legs = [self.legs[leg] for leg in feature["properties"]["legs"]]
            days[trip["truck"]].append(trip)
            visits.update(route)
            for stop, load in zip(route, trip["loads"], strict=True):
                brought[stop] += load
            per_km, per_hour = (
                float(truck.get(x, self.settings[x])) for x in ("cost_per_km", "cost_per_hour")
            )
            cost += sum(per_km * km + per_hour * minutes / 60 for *_, minutes, km in legs)
            yield from self.of_load(route, trip, truck)
            yield from self.of_times(route, trip, legs)
            yield from self.of_roads(route, truck, feature["geometry"]["coordinates"])
        for stop in self.stops.keys() - {depot for _, depot in self.fleet}:
            if not math.isclose(brought[stop], float(self.stops[stop]["demand"])):
                yield f"{stop} gets {brought[stop]}"
            if visits[stop] != 1 and not self.settings["split"]:
                yield f"{stop} has {visits[stop]} visits"
        used = Counter((day[0]["type"], day[0]["depot"]) for day in days.values())
        for kind, count in used.items():
            cost += count * float(self.fleet[kind].get("fixed_cost", 0))
            if count > int(self.fleet[kind]["count"]):
                yield f"{count} trucks of {kind}"
        if not math.isclose(cost, plan["cost"], rel_tol=1e-6):
            yield f"the cost is {cost}, not {plan['cost']}"
        for day in days.values():
            yield from self.of_day(day)

    def of_load(self, route, trip, truck):
        spread = Counter()
        for name, load in zip(route, trip["loads"], strict=True):
            stop = self.stops[name]
            spread[name] += float(stop.get("demand_sd", 0)) * load / float(stop["demand"])
            if truck["type"] not in stop.get("types", truck["type"]).split(";"):
                yield f"{truck['type']} does not fit at {name}"
        reserve = norm.ppf(self.settings["service_level"]) * math.hypot(*spread.values())
        if sum(trip["loads"]) + reserve > float(truck["capacity"]) * (1 + 1e-8):
            yield f"{route} is overloaded"

    def of_times(self, route, trip, legs):
        if [tuple(leg[:2]) for leg in legs] != [*pairwise([trip["depot"], *route, trip["depot"]])]:
            yield f"the legs of {route} lead elsewhere"
        now = trip["leaves"]
        for name, start, (_, _, minutes, _) in zip(route, trip["starts"], legs, strict=False):
            stop = self.stops[name]
            if start < now + minutes - SLACK:
                yield f"{name} is served before the truck arrives"
            if not is_open(stop, start):
                yield f"{name} is closed at {start}"
            now = start + float(stop.get("service_minutes", self.settings["service_minutes"]))
        if abs(trip["returns"] - now - legs[-1][2]) > SLACK:
            yield f"{route} does not return at {trip['returns']}"

    def of_day(self, day):
        truck = self.fleet[day[0]["type"], day[0]["depot"]]
        start = minutes_of(truck.get("start", "00:00"))
        end = minutes_of(truck["end"]) if "end" in truck else math.inf
        end += 1440 * (end <= start)
        begins = day[0]["leaves"] - float(self.stops[truck["depot"]].get("service_minutes", 0))
        if begins < start - SLACK or day[-1]["returns"] > end + SLACK:
            yield f"truck {day[0]['truck']} works outside its hours"
        if day[-1]["returns"] - begins > (self.settings["shift_minutes"] or math.inf) + SLACK:
            yield f"truck {day[0]['truck']} exceeds the shift"
        for before, after in pairwise(day):
            if (after["type"], after["depot"]) != (before["type"], before["depot"]):
                yield f"truck {day[0]['truck']} changes its type or depot"
            if (
                after["leaves"] - before["returns"]
                < float(truck.get("reload_minutes", "inf")) - SLACK
            ):
                yield f"truck {day[0]['truck']} has no time to reload"

    def of_roads(self, route, truck, line):
        size = {name: float(truck.get(name, value)) for name, value in DEFAULT_SIZE.items()}
        weight = size["weight_t"]
        own = {
            "maxweight": weight,
            "maxweightrating": weight,
            "maxaxleload": min(weight, 11.5),
            "maxbogieweight": min(weight, 24),
            "maxheight": size["height_m"],
            "maxwidth": size["width_m"],
            "maxlength": size["length_m"],
        }
        places = {x["id"]: [x["road_lon"], x["road_lat"]] for x in self.summary["stops"]}
        limits = {key: (value, audit.SIZES[key][1]) for key, value in own.items()}
        self.roads.way_verdict.cache_clear()
        with mock.patch.dict(audit.SIZES, limits):
            faults = self.roads.faults(line, "petrol", stops=[places[stop] for stop in route])
        self.roads.way_verdict.cache_clear()
        return [f"{truck['type']} on {route}: {fault}" for fault in faults]
