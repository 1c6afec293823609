"""What the build of a way or node says about a truck, whatever its signs say."""

import re

from data_pipeline.roads import access, units
from data_pipeline.roads.access import Access, Verdict
from data_pipeline.roads.conditions import TagReader
from data_pipeline.roads.model import Tags

_NO_THROUGH_TRAFFIC = {
    "service": {"parking_aisle", "parking", "drive-through", "drive_through", "driveway"}
    | {"fuel", "car_wash", "slipway"},
    "smoothness": {"very_bad", "horrible", "very_horrible", "impassable"},
    # Not `artificial_turf`: in Heidelberg it stands on main roads, as a slip for `asphalt`.
    "surface": {"mud", "sand", "grass", "woodchips", "rock", "stepping_stones", "snow", "ice"},
    "4wd_only": {"yes", "recommended"},
    "highway": {"ford"},
}
_CLOSED = {
    "impassable": {"yes"},
    "smoothness": {"very_horrible", "impassable"},
    "service": {"emergency_access", "bus"},
}
_OPEN_BARRIERS = frozenset(
    {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "no"}
    | {"toll_booth", "border_control", "checkpoint", "sally_port", "entrance", "cattle_grid"}
)
_LOW_KERBS = frozenset({"lowered", "flush", "rolled", "no"})
_LOWERED_KERB_M = 0.03
_WIDEST_ROAD_M = 100.0
_PLAIN_ACCESS_KEYS = frozenset({*access.MODES, *access.NARROW_MODES, "hazmat"})
TURNING_PLACES = ("mini_roundabout", "turning_circle", "turning_loop")


def way_default(tags: Tags) -> Verdict:
    """Return the verdict on a way where no access tag says otherwise."""
    closing = _first_listed(tags, _CLOSED)
    return Verdict(Access.BANNED, closing) if closing else Verdict()


def node_default(tags: Tags) -> Verdict:
    """Return the verdict on a node where no access tag says otherwise."""
    barrier = tags.get("barrier", "no")
    measured = barrier == "height_restrictor" and any(key.startswith("maxheight") for key in tags)
    passable = barrier in _OPEN_BARRIERS or measured or (barrier == "kerb" and _is_no_step(tags))
    return Verdict() if passable else Verdict(Access.BANNED, f"barrier={barrier}")


def way_fitness(reader: TagReader) -> Verdict:
    """Return whether a way is too narrow, or fit only for reaching a stop."""
    by_width = _by_width(reader)
    return by_width if by_width.access is not Access.OPEN else _by_kind(reader.tags)


def node_fitness(reader: TagReader) -> Verdict:
    """Return whether a node is locked, too narrow or a ford."""
    tags = reader.tags
    if tags.get("locked") == "yes":
        return Verdict(Access.BANNED, "locked=yes")
    # On a crossing or a kerb, `width` is that of the footway.
    is_opening = tags.get("barrier", "no") not in ("no", "kerb")
    return way_fitness(reader) if is_opening else _by_kind(tags)


def is_turning_place(tags: Tags) -> bool:
    """Return whether a node stands for a paved area that is made for turning."""
    return tags.get("highway") in TURNING_PLACES


def may_restrict(tags: Tags) -> bool:
    """Return whether a node with these tags could hold up any truck at all."""
    if node_default(tags) != Verdict() or _by_kind(tags) != Verdict():
        return True
    if tags.get("locked") == "yes" or ("width" in tags and tags.get("barrier", "kerb") != "kerb"):
        return True
    signs = [(key, value) for key, value in tags.items() if access.SIGN_KEY.match(key)]
    return any(key not in _PLAIN_ACCESS_KEYS or x not in access.OPEN_WORDS for key, x in signs)


def _first_listed(tags: Tags, listed: dict[str, set[str]]) -> str | None:
    for key, values in listed.items():
        if key in tags and any(word.strip() in values for word in tags[key].lower().split(";")):
            return f"{key}={tags[key]}"
    return None


def _by_kind(tags: Tags) -> Verdict:
    if "designated" in (tags.get("hgv"), tags.get("hazmat")):
        return Verdict()
    if tags.get("ford", "no") != "no":
        return Verdict(Access.DESTINATION, f"ford={tags['ford']}")
    reason = _first_listed(tags, _NO_THROUGH_TRAFFIC)
    return Verdict(Access.DESTINATION, reason) if reason else Verdict()


def _by_width(reader: TagReader) -> Verdict:
    text = reader.tags.get("width")
    if text is None:
        return Verdict()
    # Of a list or a range, such as "3-4", the least counts.
    parts = [text] if units.metres(text) else re.split("[;-]", text)
    width_m = min(units.metres(part) or 0.0 for part in parts)
    if not 0 < width_m <= _WIDEST_ROAD_M:
        reader.unreadable.add(f"width={text}")
        return Verdict(Access.DESTINATION, f"width={text}")
    return Verdict(Access.BANNED, f"width={text}") if width_m < reader.truck.width_m else Verdict()


def _is_no_step(tags: Tags) -> bool:
    """Return whether a kerb is low, or lies beside the road at a crossing and not across it."""
    if tags.get("kerb") in _LOW_KERBS or tags.get("crossing", "no") != "no":
        return True
    if tags.get("highway") == "crossing":
        return True
    height_m = units.metres(tags.get("kerb:height", ""))
    return height_m is not None and height_m <= _LOWERED_KERB_M
