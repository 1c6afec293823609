"""The assumptions that a result rests on, each with its value and its source."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from data_pipeline.messages import Message, joined
from data_pipeline.names import material_name
from hazvrp_geo.assessment.claims import RATE_NAMES
from hazvrp_geo.assessment.limits import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.results.quoted import QUOTED
from hazvrp_geo.study.groups.load import DUTCH
from hazvrp_geo.study.settings import Study, death_rates_of, rate_sets_of, rates_of, truck_of
from hazvrp_geo.town.day_share import DAY_ENDS_HOUR, DAY_STARTS_HOUR
from hazvrp_geo.town.exposure import UNKNOWN_QUANTILE
from hazvrp_geo.town.fleet import rows_in_use, smallest_study, study_of_type
from hazvrp_geo.town.periods import DAY
from hazvrp_geo.town.town import Town
from risk_models.dutch_rates import DUTCH_SOURCE
from risk_models.failed_cost import FAILED_TO_NORMAL
from risk_models.footprints import Plume
from risk_models.materials import CLOUD_SOURCE, MATERIALS, TUNNEL_CODE_SOURCE
from risk_models.rates import RATES_SOURCE

WITH_LINKS, _WITH_CASES = ("plan", "matrices"), ("plan", "designation")
_Row = tuple[str, str, str]
_EVENTS_SOURCE = Message(
    "events_source",
    "a screening model after the Dutch guide HART and the Purple Book, much of it recalled; only "
    "LPG and petrol were checked, against the Regeling basisnet",
)
_USER = Message("set_by_user", "set by the user")
_DEFAULT = Message("default", "default")
_OUR_ESTIMATE = Message("our_estimate", "default; our own estimate")
_SIZE = "weight_t", "axle_load_t", "height_m", "width_m", "length_m"


def _size(study: Study) -> Message:
    truck = truck_of(study)
    return Message(
        "truck_size",
        "{weight_t:g} t, axle {axle_load_t:g} t, {height_m:g} m high, {width_m:g} m wide, "
        "{length_m:g} m long",
        **{name: getattr(truck, name) for name in _SIZE},
    )


def _costs(study: Study) -> Message:
    text = "{per_km:g} per km and {per_hour:g} per hour"
    return Message("truck_costs", text, per_km=study.cost_per_km, per_hour=study.cost_per_hour)


def assumption_rows(rows: Iterable[_Row]) -> list[dict[str, str]]:
    """Return each name, value and source as the summary holds them."""
    return [dict(zip(("name", "value", "source"), row, strict=True)) for row in rows]


def _source(study: Study, preset: str, *names: str) -> str:
    changed = [name for name in names if getattr(study, name) != getattr(Study, name)]
    if not changed:
        return preset
    if len(names) == 1:
        return _USER
    text = "{settings} set by the user; otherwise {preset}"
    return Message("partly_by_user", text, settings=", ".join(changed), preset=preset)


def _of_a_load(town: Town, *, named: bool) -> list[_Row]:
    """Return the reach and the tunnels of a load. In a study of several, the later are `named`."""
    study, footprint = town.study, town.roads.exposure.footprint
    material, letter = material_name(study.material), truck_of(study).tunnel_letter

    def heading(name: Message) -> Message:
        return (
            Message("of_load", "{name} of {material}", name=name, material=material)
            if named
            else name
        )

    zone: _Row = (
        heading(Message("impact_radius", "Impact radius")),
        Message(
            "radius",
            "{radius_m:,.0f} m for {material}",
            radius_m=footprint.radius_m,
            material=material,
        ),
        _source(study, QUOTED[MATERIALS[study.material].radius_source], "radius_m"),
    )
    if isinstance(footprint, Plume):
        shape = Message(
            "cloud_zone",
            "the isolation circle and a square downwind, {area_km2:.3g} km² on average over the "
            "hours of wind; it stands in for the circle, and leaves out fire",
            area_km2=footprint.area_km2,
        )
        zone = heading(Message("impact_zone", "Impact zone")), shape, QUOTED[CLOUD_SOURCE]
    closed = Message("tunnels_open", "open")
    if letter:
        closed = Message("tunnels_closed", "categories {letter} and later closed", letter=letter)
    source = _source(study, QUOTED[TUNNEL_CODE_SOURCE], "tunnel_code", "packages")
    return [zone, (heading(Message("tunnels", "Tunnels")), closed, source)]


def _of_deaths(towns: Sequence[Town], *, with_models: bool) -> list[_Row]:
    study, rows = towns[0].study, list[_Row]()
    lethal = [(town.study.material, town.models.lethal) for town in towns if town.models.lethal]
    if study.lethal_share:
        deaths = Message(
            "lethal_disc",
            "{share} of people within {radius_m:g} m",
            share=_percent(study.lethal_share),
            radius_m=study.lethal_radius_m,
        )
        rows.append((Message("deaths", "Deaths in an incident"), deaths, _USER))
    for material, exposure in () if study.lethal_share else lethal:
        text = (
            "summed over its toxic clouds, which reach {reach_m:,.0f} m; most people are indoors, "
            "and other road users are not counted"
            if exposure.clouds
            else "summed over its fires, which reach {reach_m:,.0f} m; most people are indoors, "
            "and other road users are not counted"
        )
        name = Message("deaths_from", "Deaths from {material}", material=material_name(material))
        rows.append((name, Message("events", text, reach_m=exposure.reach_m), _EVENTS_SOURCE))
    if lethal and death_rates_of(study) == DUTCH:
        name = Message("death_rates", "Rates for counts of deaths")
        rows.append((name, RATE_NAMES[DUTCH], QUOTED[DUTCH_SOURCE]))
    if with_models:
        rate_sets = joined((RATE_NAMES[name] for name in rate_sets_of(study)), "; ")
        name = Message("rate_sets", "Rates that the advice is tried under")
        rows.append((name, rate_sets, _source(study, _DEFAULT, "rate_sets")))
    return rows


def _percent(share: float) -> Message:
    """Return a share to four digits, which no format for percentages gives."""
    return Message("percent", "{percent:.4g}%", percent=100 * share)


def _of_rates(study: Study) -> _Row:
    low, high = min(rates_of(study).values()), max(rates_of(study).values())
    rates = Message("one_rate", "{rate:.3g} per vehicle-km", rate=low)
    if low != high:
        text = "{low:.3g} to {high:.3g}, by road class, per vehicle-km"
        rates = Message("class_rates", text, low=low, high=high)
    source = _USER if study.incident_rate else _source(study, QUOTED[RATES_SOURCE], "class_rate")
    return Message("incident_rate", "Incident rate"), rates, source


def _of_trucks(
    kind: str, town: Town, describe: Callable[[Study], str], source: str
) -> tuple[str, str]:
    """Return the value and the source of something that each type of truck in a fleet has."""
    types = {row.name: study_of_type(town.study, row) for row in rows_in_use(town.inputs)}
    if not types:
        return describe(town.study), source
    if kind != "plan":
        text = "the fleet's smallest sizes, with its first type's costs"
        types = {Message("smallest_truck", text): smallest_study(town.inputs)}
    described = (joined([name, describe(typed)], ": ") for name, typed in types.items())
    text = "the fleet; its blank cells take the study's settings"
    return joined(described, "; "), Message("from_fleet", text)


def _of_times(towns: Sequence[Town]) -> list[_Row]:
    study = towns[0].study
    periods = max((load.roads.exposure.periods for load in towns), key=len)
    hours = study.delivery_hours or Message("any_hours", "any, so every timed ban applies")
    source = _source(study, _DEFAULT, "delivery_hours")
    rows: list[_Row] = [(Message("delivery_hours", "Delivery hours"), hours, source)]
    if periods[0].people != DAY:
        residents = Message("residents", "residents only, at home at all hours")
        source = Message("no_day_population", "no day population given")
        rows.append((Message("people", "People"), residents, source))
    if periods[0].name == DAY:
        text = "the delivery hours between {start:02}:00 and {end}:00"
        if towns[0].inputs.timetable_day_share is not None:
            text = "the cheapest plan's driving between {start:02}:00 and {end}:00"
        daytime = Message("daytime", text, start=DAY_STARTS_HOUR, end=DAY_ENDS_HOUR)
        share, source = _percent(round(periods[0].share, 3)), _source(study, daytime, "day_share")
        rows.append((Message("day_share", "Trips by day"), share, source))
    return rows


def _of_single_roads(study: Study) -> list[_Row]:
    rows: list[_Row] = []
    if study.road_rates is not None:
        as_given = Message("as_in_file", "as in {file}", file=study.road_rates.name)
        rows.append((Message("road_rates", "Rates of single roads"), as_given, _USER))
    if study.speed_exponent:
        text = "the rate is multiplied by (speed / 50 km/h) to the power {exponent:g}"
        by_speed = Message("by_speed", text, exponent=study.speed_exponent)
        rows.append((Message("speed", "Speed"), by_speed, _USER))
    return rows


def _of_links(kind: str, town: Town) -> list[_Row]:
    source, factor = partial(_source, town.study), town.study.local_factor
    local = Message(
        "local_factor", "a carrier counts them as {factor:g} times as costly", factor=factor
    )
    if kind == "plan":
        text = (
            "a carrier counts them as {factor:g} times as costly; their share of km may rise by "
            "{points:g} points"
        )
        local = Message("local_limit", text, factor=factor, points=100 * LOCAL_SHARE_ALLOWANCE)
    text = "chosen so that a failed link costs about {factor:g} normal ones"
    calibrated = Message("calibrated", text, factor=FAILED_TO_NORMAL)
    text = "bring {share} of a laden leg's risk, under the same bans"
    empty = Message("empty_factor", text, share=_percent(town.study.empty_factor))
    return [
        (
            Message("operating_cost", "Operating cost"),
            *_of_trucks(kind, town, _costs, source(_OUR_ESTIMATE, "cost_per_km", "cost_per_hour")),
        ),
        (
            Message("cost_per_person", "Cost per person exposed"),
            Message(
                "link_price", "{cost:g}, in the link game only", cost=town.links.cost_per_person
            ),
            source(calibrated, "cost_per_person"),
        ),
        (Message("local_streets", "Local streets"), local, source(_DEFAULT, "local_factor")),
        (
            Message("return_legs", "Return legs"),
            empty,
            source(Message("safe_side", "default; errs on the safe side"), "empty_factor"),
        ),
    ]


def _of_unknown_land(town: Town) -> _Row:
    text = "as dense as the busiest {share:.0%} of the known roads"
    preset = Message("busiest_roads", text, share=1 - UNKNOWN_QUANTILE)
    density = town.roads.exposure.unknown_density
    return (
        Message("unknown_land", "Land beyond the population data"),
        Message("density", "{density:,.0f} people per km²", density=density),
        _source(town.study, preset, "unknown_density"),
    )


def assumptions_of(kind: str, towns: Sequence[Town]) -> list[_Row]:
    """Return those that bear on this kind of result, and no others."""
    town, study = towns[0], towns[0].study
    tanker = Message("typical_tanker", "default; a typical articulated tanker")
    rows: list[_Row] = [
        (
            Message("risk_model", "Risk model"),
            Message("threshold", "everyone within the radius of an incident is exposed"),
            Message(
                "threshold_source",
                "threshold-distance model; Aslan and Bell (2026), doi:10.62520/fujece.1818151",
            ),
        ),
        *(row for load in towns for row in _of_a_load(load, named=load is not town)),
        _of_rates(study),
        (
            Message("vehicle", "Vehicle"),
            *_of_trucks(kind, town, _size, _source(study, tanker, *_SIZE)),
        ),
        *_of_times(towns),
        *_of_single_roads(study),
    ]
    if kind in WITH_LINKS:
        rows += _of_links(kind, town)
    if any(load.roads.uncovered_km.any() for load in towns):
        rows.append(_of_unknown_land(max(towns, key=lambda load: len(load.roads.exposure.periods))))
    if kind != "matrices":
        rows += _of_deaths(towns, with_models=kind in _WITH_CASES)
    return rows
