"""The road classes that a truck may use."""

# Our own estimates of a laden truck's mean speed, junctions included.
SPEEDS_KPH = {
    "motorway": 80.0,
    "motorway_link": 45.0,
    "trunk": 65.0,
    "trunk_link": 40.0,
    "primary": 50.0,
    "primary_link": 35.0,
    "secondary": 45.0,
    "secondary_link": 30.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 30.0,
    "road": 25.0,
    "residential": 25.0,
    "service": 15.0,
    "living_street": 7.0,
}

# The class of a way with `route=ferry`, and our estimate of its speed where it has no `duration`.
FERRY = "ferry"
FERRY_KPH = 10.0

LOCAL_CLASSES = frozenset({"residential", "living_street", "service"})
