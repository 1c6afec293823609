import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_pipeline.errors import InputError
from data_pipeline.matrices import read_matrices
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.study.game_options import GameOptions
from tests.hazvrp_geo.vrp import obvious
from tests.hazvrp_geo.vrp.obvious import examples, problem_of, seeds

FIVE = ("five", 5, 5, 1), 87.1445
TEN = ("twenty", 10, 1500, None), 2533.0464
TWENTY = ("twenty", 20, 2500, None), 5215.0065
TIGHT_TWENTY = ("twenty", 20, 1500, None), 5303.888


def published(paper, folder, customers, capacity, vehicles):
    files = read_matrices(*(paper / folder / f"{x}.csv" for x in ("normal", "failed", "demands")))
    kept = slice(customers + 1)
    problem = problem_of(files.demands[kept][1:], capacity, vehicles=vehicles)
    return problem, files.normal[kept, kept], files.failed[kept, kept]


def random_game(seed, customers):
    rng = np.random.default_rng(seed)
    normal, extra = (obvious.random_matrix(rng, customers + 1) for _ in range(2))
    return obvious.random_problem(rng, customers), normal, normal + 10 * extra


def solve(game, **options):
    return solve_link_game(*game, options=GameOptions(**options))


def check_figures(game, result):
    """Every figure must follow from the plans that are handed over."""
    problem, normal, failed = game
    plans = [plan.routes for plan in result.plans]
    shares = np.array([plan.probability for plan in result.plans])
    assert all(obvious.is_feasible(problem, plan) for plan in plans)
    assert shares.min() > 0
    assert shares.sum() == pytest.approx(1)
    worst = (obvious.payoffs(plans, normal, failed, result.failures) @ shares).max()
    assert result.worst_case_cost == pytest.approx(worst, rel=1e-9, abs=0)
    use = np.zeros_like(normal)
    for plan, share in zip(plans, shares, strict=True):
        for leg in obvious.legs_of(plan):
            use[leg] += share
    assert result.link_use == pytest.approx(use)
    assert result.expected_cost == pytest.approx((use * normal).sum(), rel=1e-9, abs=0)
    assert np.triu(result.failure_probability).sum() <= result.failures + 1e-9


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("instance", "value"), [FIVE, TEN, TWENTY, TIGHT_TWENTY])
def test_published_instances_reach_their_reference_values(paper, instance, value, seed):
    result = solve(published(paper, *instance), seed=seed)
    tolerance = 5e-5 if instance[0] == "five" else 5e-4 * value
    assert result.worst_case_cost == pytest.approx(value, abs=tolerance)
    assert not result.gap_proved


@pytest.mark.parametrize(("instance", "value"), [FIVE, TEN])
def test_a_proof_closes_the_gap(paper, instance, value):
    result = solve(published(paper, *instance), prove=True, prove_seconds=1e6)
    assert result.gap_proved
    assert result.gap < 1e-6
    assert result.lower_bound == pytest.approx(value, abs=1e-3)


def test_a_proof_finds_the_plans_that_the_search_was_not_given_time_for(paper):
    result = solve(published(paper, *FIVE[0]), max_iterations=1, prove=True, prove_seconds=1e6)
    assert result.worst_case_cost == pytest.approx(FIVE[1], abs=5e-5)


def test_a_proof_without_time_claims_nothing_false(paper):
    result = solve(published(paper, *TEN[0]), max_iterations=2, prove=True, prove_seconds=1e-9)
    assert result.lower_bound < TEN[1] < result.worst_case_cost


@examples(30)
@given(seed=seeds, customers=st.integers(1, 4), failures=st.integers(1, 3), prove=st.booleans())
def test_tiny_games_match_a_programme_over_all_plans(seed, customers, failures, prove):
    game = problem, normal, failed = random_game(seed, customers)
    failures = min(failures, customers)
    plans = obvious.all_plans(problem)
    value = obvious.game_value(obvious.payoffs(plans, normal, failed, failures))
    result = solve(game, failures=failures, prove=prove, prove_seconds=1e6)
    check_figures(game, result)
    assert (result.lower_bound, result.worst_case_cost) == pytest.approx((value, value))
    # The adversary's mix holds every plan to the value as well.
    prices = normal + result.failure_probability * (failed - normal)
    assert min(obvious.cost_of(prices, plan) for plan in plans) == pytest.approx(value)


@examples(5)
@given(seed=seeds)
def test_the_unit_of_cost_does_not_matter(seed):
    problem, normal, failed = random_game(seed, 6)
    units = (1, 1e-9, 1e6)
    values = [solve((problem, normal * x, failed * x)).worst_case_cost / x for x in units]
    assert values == pytest.approx([values[0]] * 3)


@pytest.mark.parametrize("vast", [1e9, 1e15, 1e30])
def test_a_link_that_must_never_fail_is_avoided(paper, vast):
    problem, normal, failed = published(paper, *FIVE[0])
    failed[0, 2] = failed[2, 0] = vast
    others = [plan for plan in obvious.all_plans(problem) if 2 not in (plan[0][0], plan[0][-1])]
    result = solve((problem, normal, failed))
    value = obvious.game_value(obvious.payoffs(others, normal, failed))
    assert (result.lower_bound, result.worst_case_cost) == pytest.approx((value, value), rel=1e-5)


@pytest.mark.parametrize("method", ["lp", "msa"])
@pytest.mark.parametrize("normal", [0.0, 1.0])
def test_failures_that_cost_nothing(method, normal):
    cost = np.full((4, 4), normal)
    result = solve((problem_of([1, 1, 1], 3), cost, cost), method=method, patience=5)
    assert (result.worst_case_cost, result.gap, result.critical_links) == (4 * normal, 0, ())


def test_successive_averages_end_within_one_percent(paper):
    game, value = published(paper, *FIVE[0]), FIVE[1]
    result = solve(game, method="msa", patience=1000)
    check_figures(game, result)
    assert result.lower_bound - 1e-4 <= value <= result.worst_case_cost + 1e-4 <= 1.01 * value


def test_recent_failures_speed_successive_averages_up(paper):
    game = published(paper, *TEN[0])
    plain, damped = (
        solve(game, method="msa", max_iterations=1500, recent_failures=count) for count in (0, 10)
    )
    assert TEN[1] < damped.worst_case_cost < min(1.01 * TEN[1], plain.worst_case_cost)


def test_successive_averages_stop_when_their_patience_runs_out():
    result = solve(random_game(0, 1), method="msa", patience=7)
    assert result.history[-1].number == 8


@examples(5)
@given(seed=seeds)
def test_successive_averages_bracket_the_value_with_two_failures(seed):
    game = problem, normal, failed = random_game(seed, 4)
    value = obvious.game_value(obvious.payoffs(obvious.all_plans(problem), normal, failed, 2))
    result = solve(
        game, method="msa", failures=2, max_iterations=500, prove=True, prove_seconds=1e6
    )
    check_figures(game, result)
    assert result.lower_bound - 1e-6 <= value <= result.worst_case_cost + 1e-6
    # 500 iterations are far too few to converge, but must close most of the first gap.
    assert result.gap <= (1 - result.history[0].bound / result.history[0].value) / 2 + 1e-6


@pytest.mark.parametrize("options", [{}, {"method": "msa", "max_iterations": 500}])
def test_savings_alone_does_worse_and_its_gap_says_so(options):
    game = random_game(1, 12)
    alone, improved = (solve(game, tabu=tabu, **options) for tabu in (False, True))
    assert alone.worst_case_cost > 1.002 * improved.worst_case_cost
    assert alone.lower_bound < improved.worst_case_cost


def test_one_seed_gives_one_answer():
    game = random_game(5, 25)
    first, again, other = (solve(game, seed=seed, max_iterations=5) for seed in (3, 3, 4))
    assert first.plans == again.plans != other.plans
    for link in first.use_history:
        one, two = map(first.ids.index, link.stops)
        assert link.use[-1] == pytest.approx(first.link_use[one, two] + first.link_use[two, one])


@pytest.mark.parametrize(
    ("customers", "failed", "options", "message"),
    [
        (2, 0.5, {}, "from 's0' to 's1' is below"),
        (2, np.inf, {}, "inf for stop 's0' to 's1'"),
        (2, 2, {"failures": 4}, "only 3"),
        (101, 2, {"prove": True}, "out of reach"),
    ],
)
def test_bad_games_are_refused(customers, failed, options, message):
    normal = np.ones((customers + 1,) * 2)
    with pytest.raises(InputError, match=message):
        solve((problem_of([1] * customers, 5), normal, normal * failed), **options)
