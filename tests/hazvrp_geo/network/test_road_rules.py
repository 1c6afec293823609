"""A short road of three ways and a detour. Which does the truck take?"""

import json
from datetime import date

import pytest
import shapely

import hazvrp_geo
from hazvrp_geo import InputError
from tests.towns import Town

SHORT, DETOUR = 4.0, 8.0
SATURDAY_MORNING = "hazmat=no & hazmat:conditional=yes @ (Mo-Sa 06:00-18:00; Sa 06:00-12:00)"


def draw(town, tags=None, node_tags=None, detour=True):
    """Ways 1 to 5 run along the x axis, and way 3 carries the tags."""
    town.way((-500, 0), (0, 0))
    town.way((0, 0), (1000, 0))
    town.way((1000, 0), (1500, 0), (2000, 0), tags={"name": "Short Road"} | (tags or {}))
    town.way((2000, 0), (3000, 0))
    town.way((3000, 0), (3500, 0))
    if detour:
        town.way((0, 0), (0, 2000), (3000, 2000), (3000, 0))
    town.node((1500, 0), node_tags)
    town.stop("depot", (-500, 0))
    town.stop("far", (3500, 0))
    return town


def there_and_back(town, **settings):
    km = town.links(**settings).length_km
    return round(km[0, 1], 2), round(km[1, 0], 2)


def parse(text):
    return dict(tag.split("=", 1) for tag in text.split(" & "))


BANNING = [
    "hazmat=no",
    "hazmat=destination",
    "hgv=delivery",
    "hgv=agricultural;destination",
    "hazmat=yes & hazmat:D=no",
    "hazmat:E=no",
    "hazmat=E",
    "hazmat:tunnel_cat=D",
    "hazmat:water=no",
    "hazmat:explosive=no",
    "oneway=-1 & hazmat:backward=no",
    "oneway=reversible",
    "maxweight=7,5",
    "maxweight=10 st",
    "maxweight=44 st",
    "maxweight=20000 lbs",
    "maxweight=88,000 lbs",
    "maxweight=39000 kg",
    "maxweight=60;30",
    "maxweight=60 & maxweightrating:hgv=7.5",
    "maxweight=7.5 & maxweight:hgv=60",
    "maxheight=12'6\"",
    "maxheight=380 cm",
    "maxheight=below_default",
    "maxheight=5 & maxheight:physical=3.9",
    "maxheight:lanes=3.5|3.2",
    "maxwidth=2.2",
    "maxlength=12",
    "maxaxleload=8",
    "maxweight=5 & maxweight:conditional=none @ destination",
    "access=private",
    "access=yes & vehicle=no",
    "motor_vehicle=yes & hgv=no",
    "motorcar=no",
    "motor_vehicle=no & motorcar=yes",
    "access=no & hazmat=designated",
    "hgv:lanes=no|no",
    "hgv:conditional=no @ (22:00-06:00)",
    "hazmat:conditional=no @ wet",
    "access:conditional=no @ (weight>7.5)",
    "hgv=no & hgv:conditional=yes @ (06:00-11:00)",
    "highway=track",
    "highway=footway",
    "area=yes",
    "ford=yes",
    "smoothness=very_bad",
    "smoothness=very_horrible & hgv=yes",
    "surface=asphalt;mud",
    "4wd_only=yes",
    "width=2.5",
    "width=7'6\"",
    "maxweight:goods=7.5",
    "maxweightrating:goods=7.5",
    "maxlength:hgv_articulated=12",
    "goods=no",
    "hgv=yes & trailer=no",
    "hgv:trailer=no",
    "maxbogieweight=18",
    "maxweight=42 tons",
    "hazmat:flammable=no",
]
PASSING = [
    "maxweight=none",
    "maxweight=40",
    "maxweight=45 st",
    "maxweight=90000 lbs",
    "maxheight=default",
    "maxheight=4",
    "maxheight=13'6\"",
    "maxheight:lanes=none|3.2",
    "maxweight:bus=10",
    "access=no & hgv=yes",
    "motorcar=no & hgv=designated",
    "hazmat:B=no & hazmat:C=no",
    "hazmat:A=no",
    "hazmat:adr_tunnel_cat=C",
    "hazmat:water=permissive",
    "hgv:lanes=no|yes",
    "access:conditional=no @ (weight>44)",
    "oneway=yes & oneway:hgv=no",
    "highway=motorway & oneway=no",
    "ford=no & 4wd_only=no & smoothness=bad & surface=gravel & width=3-4 & bridge=yes",
    "ford=yes & hazmat=designated",
    "trailer=no & hgv:trailer=yes",
    "goods=no & hgv=yes",
    "maxbogieweight=24 & maxweight=45 tons & maxheight=12 m",
    "hazmat:note=see the sign",
    "hgv:conditional=no @ (2019 Jan 01-2019 Mar 31)",
]


@pytest.mark.parametrize("tags", BANNING)
def test_detour(town, tags):
    assert there_and_back(draw(town, parse(tags))) == (DETOUR, DETOUR)


@pytest.mark.parametrize("tags", PASSING)
def test_passes(town, tags):
    assert there_and_back(draw(town, parse(tags))) == (SHORT, SHORT)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("oneway=yes", (SHORT, DETOUR)),
        ("oneway=-1", (DETOUR, SHORT)),
        ("oneway=-1 & hazmat:forward=no", (DETOUR, SHORT)),
        ("highway=motorway", (SHORT, DETOUR)),
        ("junction=roundabout", (SHORT, DETOUR)),
        ("junction=circular", (SHORT, DETOUR)),
        ("hazmat:E:forward=no", (DETOUR, SHORT)),
        ("maxweight:backward=7.5", (SHORT, DETOUR)),
        ("hgv=no & hgv:backward=yes", (DETOUR, SHORT)),
        ("oneway:conditional=yes @ (07:00-09:00)", (SHORT, DETOUR)),
    ],
)
def test_directions(town, tags, expected):
    assert there_and_back(draw(town, parse(tags))) == expected


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ("maxheight=1.9", DETOUR),
        ("barrier=bollard", DETOUR),
        ("barrier=something_new", DETOUR),
        ("barrier=height_restrictor", DETOUR),
        ("barrier=gate & access=private", DETOUR),
        ("barrier=gate & access=destination", DETOUR),
        ("barrier=gate & locked=yes", DETOUR),
        ("hazmat=no", DETOUR),
        ("hazmat:flammable=no", DETOUR),
        ("ford=yes", DETOUR),
        ("highway=ford", DETOUR),
        ("maxweight:goods=7.5", DETOUR),
        ("barrier=gate & width=2", DETOUR),
        ("barrier=kerb", DETOUR),
        ("barrier=kerb & kerb=raised", DETOUR),
        ("barrier=bollard & kerb=lowered & highway=crossing", DETOUR),
        ("barrier=kerb & kerb=lowered & width=2", SHORT),
        ("barrier=kerb & kerb=flush", SHORT),
        ("barrier=kerb & kerb:height=2 cm", SHORT),
        ("barrier=kerb & kerb=raised & highway=crossing", SHORT),
        ("barrier=kerb & highway=traffic_signals & crossing=traffic_signals", SHORT),
        ("barrier=gate", SHORT),
        ("barrier=toll_booth", SHORT),
        ("barrier=bollard & hgv=yes", SHORT),
        ("barrier=height_restrictor & maxheight=4.5", SHORT),
    ],
)
def test_nodes(town, tags, km):
    assert there_and_back(draw(town, node_tags=parse(tags))) == (km, km)


@pytest.mark.parametrize(
    ("tags", "settings", "km"),
    [
        ("hazmat:B=no & hazmat:C=no", {"material": "lpg"}, DETOUR),
        ("hazmat:B=no & hazmat:C=no", {"material": "chlorine"}, DETOUR),
        ("hazmat:B=no", {"material": "chlorine"}, SHORT),
        ("hazmat:adr_tunnel_cat=C", {"material": "lpg"}, DETOUR),
        ("hazmat:adr_tunnel_cat=C", {"material": "lpg", "packages": True}, SHORT),
        ("hazmat:adr_tunnel_cat=B", {"material": "explosives"}, DETOUR),
        ("hazmat:E=no", {"tunnel_code": "none"}, SHORT),
        ("hazmat:water=no", {"material": "lpg"}, SHORT),
        ("hazmat:water=no", {"water_polluting": False}, SHORT),
        ("hazmat:explosive=no", {"material": "ammonia"}, SHORT),
        ("maxweight=7.5 & maxaxleload=8", {"weight_t": 7.5}, SHORT),
        ("hgv:conditional=no @ (22:00-06:00)", {"delivery_hours": "06:00-22:00"}, SHORT),
        ("hgv:conditional=no @ (22:00-06:00)", {"delivery_hours": "05:59-12:00"}, DETOUR),
        ("hgv:conditional=no @ (Su 22:00-07:00)", {"delivery_hours": "Mo 06:00-12:00"}, DETOUR),
        ("hgv:conditional=no @ (Sa-Su)", {"delivery_hours": "Mo-Fr 06:00-18:00"}, SHORT),
        ("hgv:conditional=no @ (Su,PH)", {"delivery_hours": "Mo-Fr 06:00-18:00"}, DETOUR),
        ("hgv:conditional=no @ (Su,PH)", {"delivery_hours": "Mo-Fr 06:00-18:00; PH off"}, SHORT),
        ("hgv:conditional=no @ (Nov-Mar)", {"delivery_hours": "06:00-18:00"}, DETOUR),
        ("hgv=no & hgv:conditional=yes @ 6:00-11:00", {"delivery_hours": "07:00-10:00"}, SHORT),
        ("hgv=no & hgv:conditional=yes @ 6:00-11:00", {"delivery_hours": "07:00-12:00"}, DETOUR),
        (
            "vehicle:conditional=no @ 22:00-24:00; no @ 00:00-06:00",
            {"delivery_hours": "05:00-12:00"},
            DETOUR,
        ),
        (SATURDAY_MORNING, {"delivery_hours": "Sa 07:00-11:00"}, SHORT),
        (SATURDAY_MORNING, {"delivery_hours": "Sa 13:00-17:00"}, DETOUR),
        (SATURDAY_MORNING, {"delivery_hours": "Mo-Sa 07:00-17:00; Sa 07:00-11:00"}, SHORT),
        ("hgv:conditional=no @ (2031 Mar 01-2031 Apr 30)", {"start_date": "2030-01-01"}, DETOUR),
        ("hgv:conditional=no @ (2031 Mar 01-2031 Apr 30)", {"start_date": "2031-04-30"}, DETOUR),
        ("hgv:conditional=no @ (2031 Mar 01-2031 Apr 30)", {"start_date": date(2031, 5, 1)}, SHORT),
        ("hgv=no & hgv:conditional=yes @ 2031", {"start_date": "2031-05-01"}, DETOUR),
        ("maxweight=26", {"weight_t": 20, "permitted_weight_t": 40}, SHORT),
        ("maxweightrating=26", {"weight_t": 20, "permitted_weight_t": 40}, DETOUR),
        ("maxweightrating=26", {"weight_t": 20}, SHORT),
        ("hgv:conditional=no @ weightrating>42", {"permitted_weight_t": 44}, DETOUR),
        ("maxbogieweight=18", {"bogie_load_t": 18}, SHORT),
        ("trailer=no", {"trailer": False}, SHORT),
        ("trailer=no", {"length_m": 10}, SHORT),
        ("trailer=no", {"length_m": 10, "trailer": True}, DETOUR),
        ("width=2.4", {"width_m": 2.3}, SHORT),
        ("highway=service & service=alley", {"local_factor": 1, "cost_per_hour": 0}, SHORT),
        *(
            (f"highway=service & service={kind}", {"local_factor": 1, "cost_per_hour": 0}, DETOUR)
            for kind in ("parking_aisle", "drive-through", "driveway", "driveway & access=yes")
        ),
        ("highway=residential", {}, DETOUR),
        ("highway=residential", {"local_factor": 1}, SHORT),
        ("highway=residential & hazmat=designated", {}, SHORT),
        ("ref=B1", {"close_way": [3]}, DETOUR),
    ],
)
def test_settings(town, tags, settings, km):
    assert there_and_back(draw(town, parse(tags)), **settings) == (km, km)


@pytest.mark.parametrize(
    ("tags", "km"),
    [("hazmat:A=no", DETOUR), ("hazmat:B=no", DETOUR), ("hazmat:B=no & hazmat:C=no", SHORT)],
)
def test_finnish_letters_are_quantity_groups(tmp_path, tags, km):
    assert there_and_back(draw(Town(tmp_path, 24.94, 60.17), parse(tags))) == (km, km)


def test_stop_before_a_ban_is_served(town):
    draw(town, {"hazmat": "no"}).stop("first", (600, 0))
    assert town.links().length_km[2] == pytest.approx([1.1, 8.1, 0], abs=0.001)


@pytest.mark.parametrize(
    "tags",
    [
        "hazmat=destination",
        "hgv=delivery",
        "service=driveway",
        "surface=sand",
        "maxweight=5 & maxweight:conditional=none @ destination",
    ],
)
def test_customer_three_streets_inside_is_served(town, tags):
    draw(town, parse(tags))
    for y in (0, -300, -600):
        town.way((1500, y), (1500, y - 300), tags=parse(tags))
    town.stop("inside", (1500, -900))
    result = hazvrp_geo.matrices(town.study())
    assert result.links.length_km[0] == pytest.approx([0, DETOUR, 2.9], abs=0.001)
    assert result.links.length_km[2] == pytest.approx([2.9, 2.9, 0], abs=0.001)
    assert not result.summary["warnings"]


def test_no_detour_is_too_long_to_keep_out_of_a_destination_road(town):
    draw(town, {"hgv": "destination"}, detour=False)
    town.way((0, 0), (0, 9000), (3000, 9000), (3000, 0), tags={"highway": "living_street"})
    assert there_and_back(town) == (22, 22)


def test_stop_behind_a_destination_road_is_served_with_a_warning(town):
    result = hazvrp_geo.matrices(draw(town, {"hgv": "destination"}, detour=False).study())
    assert result.links.length_km[0, 1] == pytest.approx(SHORT, abs=0.001)
    assert "'far' passes hgv=destination on Short Road" in result.summary["warnings"][0]


@pytest.mark.parametrize("via", [(0, 0), [2]])
@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ("restriction=no_straight_on", DETOUR),
        ("restriction:hgv=no_straight_on", DETOUR),
        ("restriction:hazmat=no_straight_on & except=hgv", DETOUR),
        ("type=restriction:hgv & restriction=no_straight_on", DETOUR),
        ("restriction=no_straight_on & except=psv;motorcar", DETOUR),
        ("restriction:conditional=no_straight_on @ (07:00-09:00)", DETOUR),
        ("restriction=no_straight_on & except=hgv", SHORT),
        ("restriction=no_straight_on & except=psv; hgv", SHORT),
        ("restriction:bus=no_straight_on", SHORT),
        ("restriction=only_straight_on", SHORT),
    ],
)
def test_ban_on_the_turn_into_it(town, via, tags, km):
    draw(town).turn(1, via, 2 if via == (0, 0) else 3, parse(tags))
    assert there_and_back(town) == (km, SHORT)


def test_only_turn_bans_the_others(town):
    draw(town).turn(1, (0, 0), 6, {"restriction": "only_left_turn"})
    assert there_and_back(town) == (DETOUR, SHORT)


def test_only_turn_via_ways_binds_to_its_end(town):
    draw(town).stop("aside", (0, 1000))
    town.turn(1, [3, 2], 4, {"restriction": "only_straight_on"})
    assert town.links().length_km[0, 2] == pytest.approx(8.5, abs=0.001)


def test_ban_via_ways_binds_only_those_who_come_by_its_start(town):
    draw(town).stop("aside", (0, 1000))
    town.turn(1, [2, 3], 4, {"restriction": "no_straight_on"})
    km = town.links().length_km
    assert (km[0, 1], km[2, 1]) == pytest.approx((DETOUR, 4.5), abs=0.001)


@pytest.mark.parametrize(("via", "onto", "place"), [((0, 0), 2, (-0.02, 0)), ([2], 3, (500, 0))])
def test_a_stop_is_no_way_round_a_turn_ban(town, via, onto, place):
    draw(town).turn(1, via, onto, {"restriction": "no_straight_on"})
    town.stop("between", place)
    km = town.links().length_km
    assert km[0, 2] + km[2, 1] > DETOUR - 0.01


def test_a_stop_is_no_way_through_a_barrier(town):
    draw(town, node_tags={"barrier": "bollard"}).stop("between", (1500, 0))
    km = town.links().length_km
    assert km[0, 2] + km[2, 1] > DETOUR


def test_truck_turns_round_at_a_dead_end_but_not_at_a_barrier(town):
    draw(town).turn(1, (0, 0), 2, {"restriction": "no_straight_on"})
    town.way((0, 0), (0, -100), (0, -200))
    assert there_and_back(town)[0] == SHORT + 0.4
    town.node((0, -100), {"barrier": "bollard"})
    assert there_and_back(town)[0] == DETOUR


def test_signed_route_is_preferred_and_its_true_cost_reported(town):
    town.way((0, 0), (2000, 0))
    town.way((0, 0), (0, 100), (2000, 100), (2000, 0), tags={"hazmat": "designated"})
    town.stop("depot", (0, 0))
    town.stop("far", (2000, 0))
    assert town.links().normal_cost[0, 1] == pytest.approx(2.2 + 50 * 2.2 / 50, rel=1e-4)
    assert there_and_back(town, signed_factor=1) == (2, 2)


def test_posted_limit_slows_the_truck_but_never_speeds_it_up(town):
    links = draw(town, {"maxspeed:forward": "20 mph", "maxspeed": "130"}).links()
    assert links.minutes[0, 1] == pytest.approx(60 * (3 / 50 + 1 / 32.187), rel=1e-4)
    assert links.minutes[1, 0] == pytest.approx(60 * 4 / 50, rel=1e-4)


@pytest.mark.parametrize(
    "tags",
    [
        "maxweight=heavy",
        "hazmat=ask",
        "hgv:conditional=no @ market",
        "maxweight=7500",
        "maxheight=380",
        "maxwidth=220",
        "maxheight=12.5",
        "hgv:conditional=no @ weight>7500",
        "width=narrow",
        "hazmat:class3=no",
    ],
)
def test_unreadable_value_closes_the_road_and_is_reported(town, tags):
    result = hazvrp_geo.matrices(draw(town, parse(tags)).study())
    assert result.links.length_km[0, 1] == pytest.approx(DETOUR, abs=0.001)
    assert result.summary["unreadable_tags"] == [{"tag": tags, "count": 1}]
    assert tags in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("shape", "km"),
    [
        (shapely.box(1200, -50, 1300, 50), DETOUR),
        (shapely.LineString([(1100, 6), (1900, -4)]), DETOUR),
        (shapely.LineString([(1220, -40), (1220, 40)]), DETOUR),
        (shapely.Point(1220, 5), DETOUR),
        (shapely.LineString([(0, 0), (0, 2000)]), SHORT),
        (shapely.box(1200, 500, 1300, 600), SHORT),
    ],
)
def test_avoid(town, shape, km):
    path = town.folder / "closed.geojson"
    path.write_text(shapely.to_geojson(shapely.transform(shape, town.lon_lat, interleaved=False)))
    assert there_and_back(draw(town), avoid=path) == (km, km)


def test_unknown_way_to_close_is_refused(town):
    with pytest.raises(InputError, match="way 99"):
        draw(town).links(close_way=[3, 99])


@pytest.mark.parametrize(
    ("tags", "node_tags", "named"),
    [
        ({"hazmat": "no"}, None, r"hazmat=no on Short Road \(way 3\)"),
        ({"oneway": "yes"}, None, "oneway=yes on Short Road"),
        (None, {"maxheight": "3"}, "maxheight=3 at node 4 on Short Road"),
    ],
)
def test_message_names_the_restriction_that_cuts_a_stop_off(town, tags, node_tags, named):
    with pytest.raises(InputError, match=f"'far' is unreachable.*{named}"):
        draw(town, tags, node_tags, detour=False).links()


def test_message_names_the_turn_that_cuts_a_stop_off(town):
    draw(town, detour=False).turn(2, (1000, 0), 3, {"restriction": "no_straight_on"})
    with pytest.raises(InputError, match=r"'far'.*no_straight_on \(relation 1\)"):
        town.links()


def test_harmless_unknown_hazmat_key_is_reported(town):
    summary = hazvrp_geo.risk(draw(town, node_tags={"hazmat:new": "yes"}).study()).summary
    assert summary["unreadable_tags"] == [{"tag": "hazmat:new=yes", "count": 1}]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"permitted_weight_t": 26}, "over the permitted"), ({"start_date": "May"}, "start date")],
)
def test_impossible_setting_is_refused(town, settings, message):
    with pytest.raises(InputError, match=message):
        draw(town).study(**settings)


@pytest.mark.parametrize("bridge", ["yes", "viaduct"])
def test_stop_is_served_from_the_street_under_a_bridge(town, bridge):
    draw(town, {"bridge": bridge}).way((0, 0), (0, -40), (1500, -40))
    town.stop("below", (1500, -15))
    assert town.links().length_km[0, 2] == pytest.approx(2.04, abs=0.001)


def with_ferry(town, tags):
    draw(town, {"route": "ferry"} | parse(tags), detour=False)
    del town.ways[2][1]["highway"]
    return town


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ("hazmat=yes & duration=00:15", (15, 15)),
        ("hazmat=yes & duration:forward=PT20M & duration=12", (20, 12)),
        ("hazmat=yes & hgv=yes", (6, 6)),
        ("hazmat=yes & duration=00:00:05", (6, 6)),
    ],
)
def test_ferry_that_takes_the_load_is_used(town, tags, minutes):
    links = with_ferry(town, tags).links()
    on_land = 60 * 3 / 50
    assert links.minutes[[0, 1], [1, 0]] - on_land == pytest.approx(minutes, rel=1e-3)


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ("hgv=yes", "without hazmat=yes"),
        ("hazmat:conditional=yes @ Mo", "without hazmat=yes"),
        ("hazmat=no", "with hazmat=no"),
        ("hazmat=yes & maxweight=12", "with maxweight=12"),
        ("motor_vehicle=no", "with motor_vehicle=no"),
    ],
)
def test_other_ferry_is_named_as_the_reason(town, tags, reason):
    with pytest.raises(InputError, match=rf"'far'.*route=ferry {reason} on Short Road \(ferry\)"):
        with_ferry(town, tags).links()


def test_result_lists_what_was_excluded(town):
    draw(town, {"hazmat": "no"}, {"barrier": "bollard"})
    town.turn(1, (0, 0), 2, {"restriction": "no_straight_on"})
    excluded = json.loads(json.dumps(hazvrp_geo.risk(town.study()).summary["excluded"]))
    assert [(x["reason"], x["way_ids"]) for x in excluded["roads"]] == [("hazmat=no", [3])]
    assert [(x["reason"], x["ids"]) for x in excluded["nodes"]] == [("barrier=bollard", [4])]
    assert [x["reason"] for x in excluded["turns"]] == ["restriction=no_straight_on"]
