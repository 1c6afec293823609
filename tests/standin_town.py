"""A small town with every kind of rule that a download must not lose."""

from xml.sax.saxutils import quoteattr

LON, LAT, STEP = 8.70, 49.40, 0.004
BOUNDS = (8.69, 49.39, 8.73, 49.43)
SIZE = 5


def node_id(column, row):
    return 1 + row * SIZE + column


def eastward(column, row):
    """The id of the way from a junction to the next one east."""
    return 100 + node_id(column, row)


def northward(column, row):
    return 200 + node_id(column, row)


WAY_RULES = {
    "hazmat": (eastward(1, 0), {"hazmat": "no"}),
    "weight": (northward(0, 1), {"maxweight": "7,5"}),
    "direction": (eastward(2, 4), {"oneway": "-1"}),
    "exception": (northward(4, 1), {"access": "private", "hgv": "yes"}),
}
NODE_RULES = {"bollard": (node_id(2, 2), {"barrier": "bollard"})}
TURN_RULES = {
    "turn": [
        ("way", eastward(0, 0), "from"),
        ("node", node_id(1, 0), "via"),
        ("way", northward(1, 0), "to"),
    ],
    "turn via way": [
        ("way", eastward(3, 0), "from"),
        ("way", northward(4, 0), "via"),
        ("way", northward(4, 1), "to"),
    ],
}
RULES = (*WAY_RULES, *NODE_RULES, *TURN_RULES)
UNWANTED = {("node", 60), ("way", 302), ("relation", 20)}


def write_town(path, *, without=None):
    """Write the town as an .osm file, without the relation or last tag of one of `RULES`."""
    tags = {
        item: dict(list(own.items())[: -1 if name == without else None])
        for name, (item, own) in (WAY_RULES | NODE_RULES).items()
    }
    junctions = [(column, row) for row in range(SIZE) for column in range(SIZE)]
    lines = [_node(node_id(*at), *at, tags.get(node_id(*at), {})) for at in junctions]
    corners = [(1.2, 1.2), (1.6, 1.2), (1.6, 1.7), (1.2, 1.7), (3.2, 3.2), (3.7, 3.2), (3.7, 3.6)]
    lines += [_node(50 + i, *at, {}) for i, at in enumerate(corners)]
    lines.append(_node(59, 0.5, 3.5, {"amenity": "fire_station", "name": "Wache <Süd> & 'Ost'"}))
    lines.append(_node(60, 0.5, 2.5, {"amenity": "cafe"}))
    lines.append(_node(61, 2.5, 0.1, {"amenity": "fuel", "name": "Tankhof"}))
    lines.append(_node(62, 5, 5, {}))
    for way, (east, north) in ((eastward, (1, 0)), (northward, (0, 1))):
        for column, row in junctions:
            if max(column + east, row + north) < SIZE:
                ends = [node_id(column, row), node_id(column + east, row + north)]
                own = {"highway": "secondary", "name": f"Straße {way(column, row)}"}
                lines.append(_way(way(column, row), ends, own | tags.get(way(column, row), {})))
    lines.append(_way(300, [50, 51, 52, 53, 50], {"amenity": "school", "name": "Okul İlk"}))
    lines.append(_way(301, [54, 55, 56, 54], {}))
    lines.append(_way(302, [50, 54], {"waterway": "stream"}))
    lines.append(_way(303, [node_id(4, 4), 62], {"route": "ferry", "name": "Fähre"}))
    for number, (name, members) in enumerate(TURN_RULES.items(), 1):
        if name != without:
            kind = "no_left_turn" if name == "turn" else "no_straight_on"
            lines.append(_relation(number, members, {"type": "restriction", "restriction": kind}))
    hospital = {"type": "multipolygon", "amenity": "hospital"}
    lines.append(_relation(10, [("way", 301, "outer")], hospital))
    lines.append(_relation(20, [("way", eastward(0, 0), "")], {"type": "route", "route": "bus"}))
    path.write_text('<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n", encoding="utf-8")
    return path


def write_stops(path):
    places = [
        (0.4, 0),
        (1, 0.5),
        (3.4, 0),
        (4, 2.5),
        (1.5, 4),
        (3.5, 4),
        (0, 2.5),
        (2.5, 2),
        (1.5, 2),
    ]
    rows = [
        f"{f's{i}' if i else 'depot'},{LAT + row * STEP:.6f},{LON + column * STEP:.6f},{i * 1000}"
        for i, (column, row) in enumerate(places)
    ]
    path.write_text("id,lat,lon,demand\n" + "\n".join(rows) + "\n")
    return path


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


def _node(number, column, row, tags):
    position = f'lat="{LAT + row * STEP:.7f}" lon="{LON + column * STEP:.7f}"'
    return f'<node id="{number}" {position}>{_tags(tags)}</node>'


def _way(number, nodes, tags):
    refs = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
    return f'<way id="{number}">{refs}{_tags(tags)}</way>'


def _relation(number, members, tags):
    refs = "".join(f'<member type="{t}" ref="{ref}" role="{role}"/>' for t, ref, role in members)
    return f'<relation id="{number}">{refs}{_tags(tags)}</relation>'
