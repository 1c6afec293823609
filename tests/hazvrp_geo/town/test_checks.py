import pytest

import hazvrp_geo


def warnings_of(town):
    town.stop("depot", (0, 0))
    town.stop("far", (4000, 0))
    return " ".join(hazvrp_geo.plan(town.study(strategies="cheapest")).summary["warnings"])


def test_a_ferry_on_a_route_is_named(town):
    town.way((0, 0), (1000, 0))
    town.way(
        (1000, 0), (3000, 0), tags={"route": "ferry", "hazmat": "yes", "hgv": "yes", "name": "Link"}
    )
    del town.ways[-1][1]["highway"]
    town.way((3000, 0), (4000, 0))
    assert "takes Link (ferry) (way 2). Its passengers" in warnings_of(town)


def test_a_ford_on_the_only_way_is_named(town):
    town.way((0, 0), (2000, 0), (4000, 0), tags={"name": "Mill Lane"})
    town.node((2000, 0), {"ford": "yes"})
    assert "passes ford=yes on Mill Lane" in warnings_of(town)


def test_a_bad_file_is_refused_before_any_road_is_read(town, monkeypatch):
    town.way((0, 0), (4000, 0))
    town.stop("depot", (0, 0))
    town.stop("far", (4000, 0))
    (town.folder / "bad.geojson").write_text("{")
    monkeypatch.delattr("hazvrp_geo.town.road_network.fetch_roads")
    for name in (
        "sites",
        "avoid",
        "districts",
        "protected",
        "road_rates",
        "extra_people",
        "wind",
        "order",
    ):
        with pytest.raises(hazvrp_geo.InputError, match=r"bad\.geojson"):
            hazvrp_geo.plan(town.study(**{name: town.folder / "bad.geojson"}))


def test_namesakes_are_ranked_apart(town):
    town.way((0, 0), (400, 0), tags={"name": "High Street"})
    town.way((400, 0), (9000, 0), tags={"name": "Long Road"})
    town.way((9000, 0), (12_000, 0), tags={"name": "High Street"})
    town.density = lambda x, y: 100.0 + 5000 * (x < 1500)
    streets = hazvrp_geo.risk(town.study()).summary["network"]["riskiest_streets"]
    found = [(street["name"], round(street["length_km"], 1)) for street in streets]
    assert found == [("High Street", 0.4), ("Long Road", 8.6), ("High Street", 3.0)]


def test_a_small_lethal_share_and_a_left_out_stop_are_on_the_page(town):
    town.way((0, 0), (4000, 0))
    town.way((0, 3000), (500, 3000))
    for name, place in {"depot": (0, 0), "far": (4000, 0), "island": (200, 3000)}.items():
        town.stop(name, place)
    lethal = {"lethal_share": "0.4%", "lethal_radius_m": 100, "rounds_per_year": 10}
    result = hazvrp_geo.plan(town.study(**lethal, skip_unreachable=True, strategies="cheapest"))
    page = (result.save(town.folder / "out") / "map.html").read_text("utf-8")
    assert "0.4% of people within 100 m" in page
    assert "10 to 30 times" in page
    assert "island" in page.partition("</header>")[0].partition("left out as unreachable")[2]
