"""The opening sentences and the criteria must stay true whatever the figures are."""

import pytest

from hazvrp_geo.results.record import plain
from hazvrp_geo.study.registry import SHOWN
from maps.figures import above_criteria
from maps.wording import verdict


def summary(stretch, risk, cost, plans, reference=100.0):
    def figures(*values):
        return dict(zip(("worst_stretch_people", "societal_risk", "cost"), values, strict=True))

    return {
        "recommended": "road_game",
        "strategy_texts": plain(SHOWN),
        "settings": {"stretch_km": 5.0, "budget": 0.15},
        "strategies": {
            "cheapest": figures(reference, reference, 100),
            "road_game": figures(stretch, risk, cost) | {"plans": [{}] * plans},
        },
    }


@pytest.mark.parametrize(
    ("figures", "headline", "words"),
    [
        ((55, 100, 115, 8), "45% less exposure on the worst roads, for 15% more cost",
         ["between 8 delivery plans", "road by −45%", "societal risk by 0%", "cost by +15%"]),
        ((80, 90, 100.2, 1), "20% less exposure on the worst roads, at no extra cost",
         ["the same plan", "societal risk by −10%", "cost by 0%"]),
        ((100, 93, 104, 1), "7% less societal risk, for 4% more cost",
         ["exposure on the worst 5 km of road by 0%"]),
        ((100, 100, 100, 1), "No safer plan was found", ["gains nothing", "15% extra"]),
        ((99.7, 100, 103, 2), "No safer plan was found", ["gains nothing", "cost by +3%"]),
        ((100, 104, 100, 1), "No safer plan was found", ["societal risk by +4%"]),
        ((0, 0, 100, 1, 0.0), "No safer plan was found", ["gains nothing"]),
        ((0.1, 50, 110, 1), "99% less exposure on the worst roads, for 10% more cost", []),
    ],
)  # fmt: skip
def test_verdict(figures, headline, words):
    said = verdict(summary(*figures))
    assert said.headline == headline
    for phrase in words:
        assert phrase in f"{said.advice} {said.effect}"


@pytest.mark.parametrize(
    ("risk", "deaths", "frequency", "individual", "societal"),
    [(2e-6, 10, 0.9e-4, True, False), (1e-6, 100, 1.1e-6, False, True), (0, 9, 1.0, False, False)],
)
def test_fatality_criteria(risk, deaths, frequency, individual, societal):
    curve = [{"deaths": deaths, "frequency": frequency}]
    figures = {"fatality": {"max_individual_risk": risk, "fn_curve_per_km": curve}}
    above = above_criteria({"strategies": {"cheapest": figures}, "strategy_texts": plain(SHOWN)})
    assert above == {"individual": ["Cheapest"] * individual, "societal": ["Cheapest"] * societal}
