import numpy as np
import pytest
from scipy.ndimage import map_coordinates
from scipy.signal import convolve2d

from risk_models.footprints import Disc, Plume
from risk_models.individual import (
    Receptors,
    SortedPieces,
    Stencil,
    peak_candidates,
    risk_at,
    risk_surface,
)
from risk_models.measures import through_routing_test, worst_stretch
from risk_models.people import most_exposed_risk
from risk_models.societal import convolve, mean_along, sum_in_zone
from tests.literal import in_plume


def samples_along(pieces, count):
    shares = (np.arange(count) + 0.5)[:, None] / count
    return pieces[:, None, :2] + shares * (pieces[:, None, 2:] - pieces[:, None, :2])


def test_sum_in_circle_matches_a_direct_sum_and_leaves_empty_land_empty():
    people = np.zeros((40, 50))
    people[:15, :20] = np.random.default_rng(0).random((15, 20)) * 1e4
    kernel = Disc(5.5).kernel(1)
    sums = sum_in_zone(people, kernel)
    padded = np.pad(people, 6)
    for row, column in [(0, 0), (7, 19), (18, 22)]:
        direct = (padded[row : row + 13, column : column + 13] * kernel).sum()
        assert sums[row, column] == pytest.approx(direct)
    assert not sums[25:].any()


def test_mean_along_matches_dense_sampling():
    rng = np.random.default_rng(1)
    surface = rng.random((12, 15))
    pieces = np.vstack([rng.uniform(1, 11, (30, 4)), [[2.5, 2.5, 2.5, 7.5], [6.5, 3, 1.5, 3]]])
    points = samples_along(pieces, 5000) - 0.5
    sampled = map_coordinates(surface, [points[..., 1], points[..., 0]], order=1).mean(axis=1)
    assert mean_along(surface, pieces) == pytest.approx(sampled, rel=1e-5)


def test_individual_risk_matches_counted_samples():
    rng = np.random.default_rng(2)
    pieces, incidents = rng.uniform(8, 16, (6, 4)), rng.random(6)
    centres = np.stack(np.meshgrid(np.arange(26), np.arange(24)), axis=-1).reshape(-1, 2) + 0.5
    gaps = np.linalg.norm(centres[:, None, None] - samples_along(pieces, 1000), axis=-1)
    counted = (gaps < 6).mean(axis=2) @ incidents
    disc = Stencil.of(Disc(6.0), 1)
    surface = risk_surface((24, 26), pieces, incidents, disc)
    assert surface.ravel() == pytest.approx(counted, abs=0.003)
    assert risk_at(centres, pieces, incidents, disc) == pytest.approx(surface.ravel())
    peak = risk_at(peak_candidates(surface), pieces, incidents, disc).max()
    assert surface.max() <= peak <= incidents.sum() + 1e-9


def test_worst_stretch_counts_undriven_road_as_zero():
    assert worst_stretch(np.array([100.0]), np.array([1.0]), 5.0) == 20


@pytest.mark.parametrize(
    ("ratio", "current_km", "proposed_km", "passed"),
    [
        (1.5, 100, 900, True),
        (1.49, 100, 125, True),
        (1.49, 100, 126, False),
        (1.49, 400, 440, True),
        (1.49, 400, 441, False),
        (1.01, 100, 110, True),
        (1.0002, 100, 110, False),
        (1.0, 100, 50, False),
    ],
)
def test_through_routing(ratio, current_km, proposed_km, passed):
    km = {"current_km": current_km, "proposed_km": proposed_km}
    assert through_routing_test(current_risk=ratio, proposed_risk=1.0, **km)[0] is passed


def plume():
    rng = np.random.default_rng(3)
    from_deg = np.append(rng.uniform(0, 360, 9), [0, 360, np.nan])
    sides_m, share = rng.choice([5.0, 8.0], 12), rng.dirichlet(np.ones(12))
    return Plume(isolation_m=1.5, distance_m=sides_m, from_deg=from_deg, share=share)


def test_a_plume_is_the_mean_of_its_hours():
    footprint, offsets = plume(), np.random.default_rng(4).uniform(-10, 10, (3000, 2))
    expected = np.zeros(len(offsets))
    for side, way, share in zip(
        footprint.distance_m, footprint.from_deg, footprint.share, strict=True
    ):
        ways = np.arange(0, 360, 0.5) if np.isnan(way) else [way]
        expected += share * np.mean([in_plume(offsets, x, side, 1.5) for x in ways], axis=0)
    assert footprint.chance(*offsets.T) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("footprint", [Disc(6.0), plume()])
def test_receptors_agree_with_the_plain_sum_in_both_directions(footprint, monkeypatch):
    monkeypatch.setattr("risk_models.individual._BAND_ROWS", 10)
    rng, stencil = np.random.default_rng(5), Stencil.of(footprint, 1)
    people = rng.random((47, 50)) * (rng.random((47, 50)) < 0.1)
    starts = rng.uniform(14, 32, (20, 2))
    pieces, incidents = np.hstack([starts, starts + rng.uniform(-1, 1, (20, 2))]), rng.random(20)
    receptors = Receptors.of(people, 3)
    assert receptors.people.sum() == pytest.approx(people.sum())
    expected = risk_at(receptors.points, pieces, incidents, stencil)
    reached, risk = receptors.risk(pieces, incidents[:, None], stencil)
    assert np.bincount(reached, risk[:, 0], len(expected)) == pytest.approx(expected)
    weights = rng.random(len(expected)) * (rng.random(len(expected)) < 0.2)
    assert receptors.per_incident(
        SortedPieces.of(pieces, 2), weights, stencil
    ) @ incidents == pytest.approx(weights @ expected)
    kept = np.arange(0, len(expected), 3)
    reached, risk = receptors.only(kept, receptors.people[kept]).risk(
        pieces, incidents[:, None], stencil
    )
    assert np.bincount(reached, risk[:, 0], len(kept)) == pytest.approx(expected[kept])
    centres = np.stack(np.meshgrid(np.arange(50), np.arange(47)), axis=-1).reshape(-1, 2) + 0.5
    surface = risk_surface(people.shape, pieces, incidents, stencil)
    assert surface.ravel() == pytest.approx(risk_at(centres, pieces, incidents, stencil), abs=1e-9)


@pytest.mark.parametrize("count", [0.5, 40, 9000, 1e6])
def test_the_most_exposed_are_those_that_sorting_finds(count):
    rng = np.random.default_rng(6)
    risk, people = rng.random(30_000), rng.pareto(1.5, 30_000)
    order = np.argsort(-risk)
    taken = np.diff(np.minimum(np.cumsum(people[order]), count), prepend=0)
    assert most_exposed_risk(risk, people, count) == pytest.approx(risk[order] @ taken / count)


def test_a_grid_in_bands_gives_the_plain_sum(monkeypatch):
    monkeypatch.setattr("risk_models.societal._BAND_CELLS", 1)
    rng = np.random.default_rng(0)
    values, kernel = rng.random((75, 9)), rng.random((5, 5))
    values[16:32] = 0
    assert convolve(values, kernel) == pytest.approx(convolve2d(values, kernel, mode="same"))


@pytest.mark.parametrize("radius", [0.4, 3.0, 5.0])
def test_a_surface_is_exact_where_a_circle_meets_the_centres_of_cells_or_leaves_the_grid(radius):
    rng, disc = np.random.default_rng(0), Stencil.of(Disc(radius), 1.0)
    starts = rng.integers(-16, 40, (300, 2)) / 2
    pieces, incidents = (
        np.hstack([starts, starts + rng.integers(-4, 5, (300, 2)) / 2]),
        rng.random(300),
    )
    centres = np.indices((12, 14)).reshape(2, -1).T[:, ::-1] + 0.5
    surface = risk_surface((12, 14), pieces, incidents, disc)
    assert surface.ravel() == pytest.approx(risk_at(centres, pieces, incidents, disc), abs=1e-6)
