"""Presets for common loads: how far an incident reaches, and which bans apply."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Cloud:
    """A road tanker's large spill in Table 3 of the guidebook.

    The distances downwind are for low, moderate and high wind.
    """

    isolation_m: float
    day_m: tuple[float, float, float]
    night_m: tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Material:
    """A load. `radius_m` is an evacuation distance, not a lethal one. Toxic ones have a `cloud`."""

    un_number: str
    radius_m: float
    radius_source: str
    tunnel_code: str
    water_polluting: bool
    flammable: bool
    in_packages: bool = False
    pressurised: bool = False
    cloud: Cloud | None = None


_ERG = "Emergency Response Guidebook 2024"
_COPY = "read from a third party's copy"
CLOUD_SOURCE = f"{_ERG}, Table 3, large spill from a road tanker"

TUNNEL_CODE_SOURCE = f"ADR 2019, Table A; {_COPY}"

MATERIALS = {
    "petrol": Material(
        un_number="1203",
        radius_m=800.0,
        radius_source=f"{_ERG}, guide 128, tank in a fire",
        tunnel_code="D/E",
        water_polluting=True,
        flammable=True,
    ),
    "diesel": Material(
        un_number="1202",
        radius_m=800.0,
        radius_source=f"{_ERG}, guide 128, tank in a fire",
        tunnel_code="D/E",
        water_polluting=True,
        flammable=True,
    ),
    "lpg": Material(
        un_number="1965",
        radius_m=1600.0,
        radius_source=f"{_ERG}, guide 115, tank in a fire",
        tunnel_code="B/D",
        pressurised=True,
        water_polluting=False,
        flammable=True,
    ),
    # The toxic plume outreaches the 800 m fire distance, so it sets the radius.
    "chlorine": Material(
        un_number="1017",
        radius_m=5600.0,
        radius_source=f"{_ERG}, Table 3, road tanker by day in low wind; not the worst case, "
        "which is 6,400 m by night",
        cloud=Cloud(isolation_m=600.0, day_m=(5600, 3300, 2500), night_m=(6400, 4700, 3800)),
        tunnel_code="C/D",
        pressurised=True,
        water_polluting=True,
        flammable=False,
    ),
    "ammonia": Material(
        un_number="1005",
        radius_m=1600.0,
        radius_source=f"{_ERG}, guide 125, tank in a fire; not the worst case, which is a cloud "
        "of 1,800 m by night",
        cloud=Cloud(isolation_m=150.0, day_m=(800, 500, 400), night_m=(1800, 700, 600)),
        tunnel_code="C/D",
        pressurised=True,
        water_polluting=True,
        flammable=False,
    ),
    "explosives": Material(
        un_number="0081",
        radius_m=1600.0,
        radius_source=f"{_ERG}, guide 112, cargo in a fire",
        tunnel_code="B1000C",
        water_polluting=False,
        flammable=True,
        in_packages=True,
    ),
}
