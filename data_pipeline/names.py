"""What messages call a load, a road without a name, and a feature of a file."""

from data_pipeline.messages import Message

_MATERIALS = {
    "petrol": Message("petrol", "petrol"),
    "diesel": Message("diesel", "diesel"),
    "lpg": Message("lpg", "LPG"),
    "chlorine": Message("chlorine", "chlorine"),
    "ammonia": Message("ammonia", "ammonia"),
    "explosives": Message("explosives", "explosives"),
}
UNNAMED_ROAD = Message("unnamed_road", "Unnamed road")
_UNNAMED = {
    "motorway": Message("unnamed_motorway", "Unnamed motorway"),
    "trunk": Message("unnamed_trunk", "Unnamed trunk road"),
    "primary": Message("unnamed_primary", "Unnamed primary road"),
    "secondary": Message("unnamed_secondary", "Unnamed secondary road"),
    "tertiary": Message("unnamed_tertiary", "Unnamed tertiary road"),
    "unclassified": Message("unnamed_unclassified", "Unnamed unclassified road"),
    "residential": Message("unnamed_residential", "Unnamed residential road"),
    "living_street": Message("unnamed_living_street", "Unnamed living street"),
    "service": Message("unnamed_service", "Unnamed service road"),
}


def material_name(material: str) -> str:
    """Return a load's name in words."""
    return _MATERIALS.get(material, material)


def unnamed_road(highway: str) -> Message:
    """Return what to call a road of some class that has no name.

    >>> unnamed_road("trunk"), unnamed_road("trunk_link")
    ('Unnamed trunk road', 'Unnamed slip road')
    """
    if highway.endswith("_link"):
        return Message("unnamed_slip_road", "Unnamed slip road")
    return _UNNAMED.get(highway, UNNAMED_ROAD)


def feature_name(number: int) -> Message:
    """Name a feature by its place in its file, counted from 1."""
    return Message("feature", "feature {number}", number=number)


def with_label(place: str, label: str) -> str:
    """Return a place in a file, followed by the name that stands there if there is one."""
    return Message("labelled", "{place} ({label})", place=place, label=label) if label else place
