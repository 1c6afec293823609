"""Ferries: which ones link roads, whether they take the load, and how fast they are."""

import re

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod
from scipy.sparse import csgraph, csr_array

from data_pipeline.messages import Message
from data_pipeline.roads.access import Access, Verdict
from data_pipeline.roads.classes import FERRY, FERRY_KPH
from data_pipeline.roads.conditions import TagReader
from data_pipeline.roads.model import Tags

# Our own tag. It lets a rule, which knows no geometry, turn a duration into a speed.
_LENGTH_KEY = "ferry:length_km"
# A duration that gives more than this was mistyped.
_FASTEST_KPH = 80.0


def linking_roads(courses: list[NDArray[np.int64]], road_nodes: NDArray[np.int64]) -> list[int]:
    """Return the courses that, alone or end to end with others, touch roads at two nodes."""
    if not courses:
        return []
    nodes, node = np.unique(np.concatenate(courses), return_inverse=True)
    counts = np.array([len(router) for router in courses])
    first = node[np.cumsum(counts) - counts]
    adjacency = csr_array((np.ones(len(node)), (np.repeat(first, counts), node)), (len(nodes),) * 2)
    _, group = csgraph.connected_components(adjacency, directed=False)
    landings = np.bincount(group, weights=np.isin(nodes, road_nodes))
    return list(np.flatnonzero(landings[group[first]] >= 2).tolist())


def way_tags(tags: Tags, lon_lat: NDArray[np.float64]) -> Tags:
    """Return a ferry's tags with its class, and its length if the whole course is known."""
    own = {"highway": FERRY}
    if not np.isnan(lon_lat).any():
        length_m = Geod(ellps="WGS84").line_length(lon_lat[:, 0], lon_lat[:, 1])
        own[_LENGTH_KEY] = str(length_m / 1000)
    return {key: value for key, value in tags.items() if key != _LENGTH_KEY} | own


def label(name: str) -> str:
    """Return a name that says in every message, map and sheet that the way is a ferry.

    >>> label("Dover - Calais"), label("Island Ferry"), label("")
    ('Dover - Calais (ferry)', 'Island Ferry', 'Unnamed ferry')
    """
    if not name:
        return "Unnamed ferry"
    return name if "ferry" in name.lower() else f"{name} (ferry)"


def admit(reader: TagReader, direction: str, verdict: Verdict) -> Verdict:
    """Return the verdict on a ferry, given that on a road with the same tags.

    Few ferries carry dangerous goods, so one must be tagged as doing so.
    """
    if verdict.access is Access.BANNED:
        return Verdict(
            Access.BANNED, Message("ferry_with", "route=ferry with {tag}", tag=verdict.reason)
        )
    if None in reader.binding([f"hazmat:{direction}", "hazmat"], delivering=True):
        return Verdict(Access.BANNED, Message("ferry_without", "route=ferry without hazmat=yes"))
    return verdict


def speed_kph(tags: Tags, direction: str) -> float:
    """Return the speed that gives the mapped duration, or else the default."""
    hours = duration_hours(tags.get(f"duration:{direction}") or tags.get("duration", ""))
    if not hours or _LENGTH_KEY not in tags:
        return FERRY_KPH
    kph = float(tags[_LENGTH_KEY]) / hours
    return kph if 0 < kph <= _FASTEST_KPH else FERRY_KPH


def duration_hours(text: str) -> float | None:
    """Return a duration written as minutes, hh:mm, hh:mm:ss or in ISO 8601.

    >>> [duration_hours(x) for x in ("15", "15 min", "1:30", "00:07:30", "PT1H30M", "long")]
    [0.25, 0.25, 1.5, 0.125, 1.5, None]
    """
    forms = (
        r"(?P<m>\d+(?:\.\d+)?)\s*(?:min|mins|minutes)?",
        r"(?P<h>\d+):(?P<m>\d\d)(?::(?P<s>\d\d))?",
        r"p(?:(?P<d>\d+)d)?t?(?:(?P<h>\d+)h)?(?:(?P<m>\d+)m)?(?:(?P<s>\d+)s)?",
    )
    seconds = {"d": 86400, "h": 3600, "m": 60, "s": 1}
    for form in forms:
        match = re.fullmatch(form, text.strip().lower())
        if match:
            return sum(seconds[x] * float(n) for x, n in match.groupdict("0").items()) / 3600
    return None
