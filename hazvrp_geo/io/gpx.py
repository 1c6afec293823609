"""A route as a GPX 1.1 track, with its stops as waypoints."""

import re
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

from maps.language import _

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def track_point(lon: float, lat: float) -> str:
    """Return a point as an element of a track."""
    return f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"/>\n'


def gpx_text(title: str, stops: Sequence[dict[str, Any]], points: str) -> str:
    """Return the file, given the depot and then the customers in order, and the track's points."""
    depot = _text(_("Depot:"))
    waypoints = "".join(
        f'<wpt lat="{stop["lat"]:.7f}" lon="{stop["lon"]:.7f}"><name>'
        f"{f'{number}.' if number else depot} {_text(stop['name'] or stop['id'])}</name></wpt>\n"
        for number, stop in enumerate(stops)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="hazvrp-geo" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f'<metadata><name>{_text(title)}</name><copyright author="OpenStreetMap contributors">'
        "<license>https://www.openstreetmap.org/copyright</license></copyright></metadata>\n"
        f"{waypoints}<trk><name>{_text(title)}</name><trkseg>\n{points}</trkseg></trk>\n</gpx>\n"
    )


def _text(text: str) -> str:
    return escape(_NOT_IN_XML.sub(" ", text))
