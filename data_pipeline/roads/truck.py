"""Who is asking to use a road: the vehicle, its load and its hours."""

import re
from dataclasses import dataclass

from data_pipeline.errors import InputError
from data_pipeline.roads.hours import ANY_TIME, DeliveryHours

TUNNEL_LETTERS = "BCDE"
# The EU allows a lorry without a trailer to be this long (Directive 96/53/EC).
LONGEST_RIGID_M = 12.0


@dataclass(frozen=True, kw_only=True)
class Truck:
    """By default a laden European articulated tanker, at any hour.

    `tunnel_letter` is the first tunnel category closed to the load, or None if all are open.
    """

    weight_t: float = 40.0
    permitted_weight_t: float = weight_t
    axle_load_t: float = 11.5
    bogie_load_t: float = 24.0
    height_m: float = 4.0
    width_m: float = 2.55
    length_m: float = 16.5
    trailer: bool = True
    tunnel_letter: str | None
    water_polluting: bool
    flammable: bool
    hours: DeliveryHours = ANY_TIME


def tunnel_letter(code: str, *, in_packages: bool) -> str | None:
    """Reduce an ADR tunnel restriction code (8.6.4) to the first category that it closes.

    Codes that depend on the explosive mass are read for a full load.

    >>> [tunnel_letter("B/D", in_packages=packed) for packed in (False, True)]
    ['B', 'D']
    """
    code = code.upper().strip("() ")
    if code in ("-", "NONE"):
        return None
    if code in ("B1000C", "C5000D"):
        return code[0]
    if re.fullmatch(r"[B-E]|B/D|B/E|C/D|C/E|D/E", code):
        return code[-1] if in_packages else code[0]
    raise InputError(
        f"{code!r} is no ADR tunnel code. Use the one on the transport document: "
        "B, B1000C, B/D, B/E, C, C5000D, C/D, C/E, D, D/E, E or none."
    )
