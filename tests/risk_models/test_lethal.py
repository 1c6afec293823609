import math

import numpy as np
import pytest

from risk_models.clouds import rose_of
from risk_models.dutch_rates import dutch_rate_per_km
from risk_models.events import FIRES, toxic_clouds
from risk_models.fires import PoolFire
from risk_models.probits import TOXIC_PROBITS, heat_lethality, toxic_lethality
from risk_models.roadside import RingTable, RoadTable, SparseCells
from tests.literal_models import petrol_lethality, pool_heat_w_per_m2

# Regeling basisnet: LPG tankers a year, and the metres at which the yearly risk is 1e-7.
MOTORWAYS = {500: 0, 1000: 9, 1329: 32, 1500: 48, 2162: 65, 2517: 69, 3000: 74, 4000: 82, 4544: 88}
RURAL_ROADS = {500: 47, 1000: 73}


def yearly_risk(material, tankers, aside_m, *, motorway):
    """The risk of death outdoors beside a long straight road, on cells of 1 m."""
    pressurised = material == "lpg"
    per_km = dutch_rate_per_km(np.array([motorway]), np.zeros(1), pressurised=pressurised)
    table = RoadTable.of(FIRES[material], 1.0, indoors=None)
    cells = SparseCells.of(np.array([aside_m]), np.array([1000]), aside_m + 1)
    road = np.array([[0, 0.5, 2000, 0.5]])
    return cells.risk(road, 2 * tankers * per_km[:, None], table)[1].sum()


@pytest.mark.parametrize(
    ("tankers", "aside_m", "motorway"),
    [(*row, True) for row in MOTORWAYS.items()] + [(*row, False) for row in RURAL_ROADS.items()],
)
def test_lpg_agrees_with_dutch_law(tankers, aside_m, motorway):
    found = yearly_risk("lpg", tankers, aside_m, motorway=motorway) / 1e-7
    # The law's 0 m means that the risk is below the level even on the road.
    assert (1 / 1.5 if aside_m else 0.1) < found < 1.5


def test_petrol_reaches_the_pool_fire_zone_and_no_further():
    near, far = (yearly_risk("petrol", 25_000, aside_m, motorway=True) for aside_m in (5, 40))
    assert near > 1e-7 > far


@pytest.mark.parametrize(("dose", "share"), [(420, 0.01), (1046, 0.5)])
def test_the_heat_probit_gives_its_published_doses(dose, share):
    heat = 1000 * (np.array([0.99, 1.01]) * dose / 20) ** 0.75
    less, more = heat_lethality(heat, 20)
    assert less < share < more
    assert heat_lethality(heat, 600).tolist() == [less, more]


@pytest.mark.parametrize(("gas", "lc50_mg_per_m3"), [("chlorine", 1116), ("ammonia", 5428)])
def test_half_die_at_the_concentration_that_a_toxic_probit_states(gas, lc50_mg_per_m3):
    found = toxic_lethality(TOXIC_PROBITS[gas], np.full(2, lc50_mg_per_m3), np.array([30, 90]))
    assert found == pytest.approx(0.5, abs=0.003)


@pytest.mark.parametrize("radius_m", [10, 23])
def test_a_pool_heats_as_the_patches_of_its_flame_do(radius_m):
    distances_m = radius_m + np.array([1.0, 4, 10, 50])
    literal = [pool_heat_w_per_m2(radius_m, distance_m) for distance_m in distances_m]
    assert PoolFire(radius_m).heat_w_per_m2(distances_m) == pytest.approx(literal, rel=0.005)


def literal_fires(material, along_m, aside_m):
    if material != "lpg":
        return petrol_lethality(along_m, aside_m, 0.9) * (1 if material == "petrol" else 1 / 13)
    away_m = np.hypot(along_m, aside_m)
    return sum(chance * fire.lethality(away_m, indoors=0.9) for chance, fire in FIRES["lpg"])


@pytest.mark.parametrize(("material", "cell_m"), [("petrol", 5), ("diesel", 5), ("lpg", 25)])
def test_fires_equal_the_sum_over_events_and_people_however_a_road_is_split(material, cell_m):
    rng = np.random.default_rng(1)
    row, column = np.nonzero(rng.random((40, 40)) < 0.5)
    cells, people = SparseCells.of(row, column, 40), rng.random(len(row)) * (1 + row)
    start, end = np.array([11.3, 12.1]), np.array([27.9, 24.4])
    table = RoadTable.of(FIRES[material], cell_m, indoors=0.9)

    ahead = (end - start) / math.dist(start, end)
    sources = np.linspace(start, end, 401)[1::2]
    offsets_m = cell_m * (np.column_stack([column, row]) + 0.5 - sources[:, None])
    literal = literal_fires(material, offsets_m @ ahead, offsets_m @ [ahead[1], -ahead[0]])
    whole = np.array([[*start, *end]])
    deaths = cells.per_incident(whole, people[:, None], table)[0, 0]
    assert deaths == pytest.approx(literal.mean(axis=0) @ people, rel=0.01)

    cuts = np.array([0, 0.01, 0.4, 0.43, 1])
    points = start + cuts[:, None] * (end - start)
    split, shares = np.hstack([points[1:], points[:-1]]), np.diff(cuts)
    by_piece = cells.per_incident(split, people[:, None], table)[:, 0]
    assert shares @ by_piece == pytest.approx(deaths, rel=1e-6)
    reached, risk = cells.risk(split, shares[:, None], table)
    assert risk[:, 0] == pytest.approx(literal.mean(axis=0)[reached], abs=0.02 * risk.max())
    assert risk[:, 0] @ people[reached] == pytest.approx(deaths, rel=1e-6)


@pytest.mark.parametrize(("material", "cell_m"), [("petrol", 5), ("lpg", 25)])
def test_one_fire_equals_the_sum_over_people(material, cell_m):
    rng = np.random.default_rng(3)
    row, column = np.nonzero(rng.random((40, 60)) < 0.5)
    cells, people = SparseCells.of(row, column, 40), np.float32(rng.random(len(row)) * (1 + row))
    # Some centres lie off the grid.
    centres = rng.uniform((-15, -15), (75, 55), (300, 2))
    away_m = cell_m * np.hypot(column + 0.5 - centres[:, :1], row + 0.5 - centres[:, 1:])
    for _, fire in FIRES[material]:
        literal = fire.lethality(away_m, indoors=0.9) @ people
        found = cells.per_fire(centres, people, RingTable.of(fire, cell_m, indoors=0.9))
        assert np.abs(found - literal).sum() < 0.001 * literal.sum()


def in_cloud(cloud, offsets_m, hours_from_deg):
    """Yield the share who die in each hour's cloud, which blows straight downwind."""
    away_m, bearing_deg = np.hypot(*offsets_m.T), np.degrees(np.arctan2(*offsets_m.T))
    share_of_circle = np.interp(away_m, cloud.distance_m, cloud.share_of_circle)
    lethality = np.interp(away_m, cloud.distance_m, cloud.lethality)
    for from_deg in hours_from_deg:
        turn = (bearing_deg - from_deg) % 360 - 180
        yield (np.abs(turn) / 180 <= share_of_circle) * lethality


@pytest.mark.parametrize("gas", ["chlorine", "ammonia"])
@pytest.mark.parametrize("windy", [False, True])
def test_clouds_equal_the_sum_over_hours_and_people(gas, windy):
    rng = np.random.default_rng(2)
    from_deg = rng.normal(250, 40, 120) % 360 if windy else np.arange(0.5, 360, 3)
    hours = {"from_deg": from_deg, "speed_mps": np.full(120, 6.0)} if windy else {}
    for _, cloud in toxic_clouds(gas, by_day=False, **hours):
        cell_m = cloud.radius_m / 20
        kernel = cloud.kernel(cell_m)
        centres_m = cell_m * (np.arange(len(kernel)) - len(kernel) // 2)
        east_m, north_m = np.meshgrid(centres_m, -centres_m)

        def density(east_m, north_m, reach_m=cloud.reach_m):
            return np.exp(3 * (east_m + north_m / 2) / reach_m)

        away_m = cloud.reach_m * (np.arange(150) + 0.5) / 150
        away_m, angle = (x.ravel() for x in np.meshgrid(away_m, np.radians(np.arange(0, 360, 1.1))))
        offsets_m = away_m[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
        people = density(*offsets_m.T) * away_m * np.radians(1.1) * cloud.reach_m / 150
        literal = np.mean([dying @ people for dying in in_cloud(cloud, offsets_m, from_deg)])
        found = (kernel * density(east_m, north_m)).sum() * cell_m**2
        assert found == pytest.approx(literal, rel=0.02)


def test_a_calm_hour_blows_every_way():
    rose = rose_of(np.array([np.nan, 90.0]))
    assert rose.sum() == pytest.approx(1)
    assert rose[18] == pytest.approx(0.5 + rose[0])
