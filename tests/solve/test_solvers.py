import math

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality import engine
from pepit_hduality.registry import registry
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.lowering.supports import banded_support, full_support
from pepit_hduality.solve.sdp.interior_point import FACTORISATIONS, iterates
from pepit_hduality.solve.sdp.working_sets import WorkingSet
from pepit_hduality.solve.strategy.descent import minimise
from support import COMBINATIONS, named, pepit_value, random_method, rough_problem, setting_of

CONVEX = hd.SmoothConvex()


@pytest.mark.parametrize(
    ("name", "n_steps", "setting"),
    [(name, n, CONVEX) for name in ("ogm", "ogm-g") for n in (1, 6, 40)]
    + [(name, n, hd.SmoothConvex(1, mu)) for name in ("item", "item-gg") for n, mu in ((3, 0.1), (37, 0.1), (15, 0.5))]
    + [(name, n, hd.Contraction(rho)) for name in ("ohm", "dual-ohm") for n, rho in ((30, 1), (19, 0.5), (26, 0.5))],
)
def test_closed_form_rates_to_eight_digits(name, n_steps, setting):
    """Down to τ² = 1e-16."""
    known = hd.closed_form(name, n_steps, setting)
    guarantee = hd.worst_case(hd.Problem(known.problem.method.steps, setting, known.problem.setup))
    assert guarantee.tau**2 == pytest.approx(known.tau**2, rel=1e-8, abs=0)
    assert guarantee.tau_lower**2 == pytest.approx(known.tau**2, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("setup", "mu", "step", "rate"),
    [
        ("DS", 0, 1, 1 / 61),  # 1/(1 + 2Σh)
        ("SG", 0, 1, 1 / 61),
        ("DS", 0, 1.5, 1 / 91),
        ("DG", 0, 1, 1 / 31**2),
        ("GG", 0, 1.9, 1),
        ("DD", 0.4, 1, 0.6**60),
        ("GG", 0.2, 1.8, 0.8**60),
        ("SS", 0.3, 1, 0.7**60),
    ],
)
def test_gradient_descent(setup, mu, step, rate):
    guarantee = hd.worst_case(hd.Problem(np.eye(30) * step, hd.SmoothConvex(1, mu), setup))
    assert (guarantee.tau_lower**2, guarantee.tau**2) == pytest.approx((rate, rate), rel=1e-8, abs=0)


@pytest.mark.parametrize(("kind", "setup"), COMBINATIONS)
@pytest.mark.parametrize("seed", range(2))
def test_both_sides_match_pepit(kind, setup, seed):
    pair = hd.dualize(hd.Problem(random_method(seed + 10, 3 + seed), setting_of(kind, 0.1), setup), search_budget=0)
    for side in (pair.primal, pair.dual):
        assert side.bound == pytest.approx(pepit_value(hd.to_model(side.problem)), rel=1e-4)


@pytest.mark.parametrize("seed", range(65))
def test_rough_problems_against_cvxpy(seed):
    problem = rough_problem(seed)
    if problem.setting.exact_mu == 0 and problem.setup in ("GD", "GS", "SD"):
        with pytest.raises(hd.UnboundedError):
            hd.worst_case(problem)
        return
    ours = hd.worst_case(problem)
    assert ours.certificate.check().valid
    assert ours.instance.valid
    assert ours.tight
    try:
        theirs = hd.worst_case(problem, "clarabel")
    except hd.SolverError:
        pytest.skip("Clarabel cannot solve this one")
    assert max(ours.tau_lower, theirs.tau_lower) <= min(ours.tau, theirs.tau) * (1 + 1e-9)
    assert ours.tau <= theirs.tau * (1 + 1e-6)


@pytest.mark.parametrize("problem", [named("silver", 19, CONVEX, "DS"), hd.Problem(random_method(0, 20), CONVEX, "SG")])
def test_the_gram_form_matches_cvxpy(problem):
    ours = hd.worst_case(problem)
    assert ours.tau <= ours.tau_lower * (1 + 1e-8)
    assert ours.tau == pytest.approx(hd.worst_case(problem, "clarabel").tau, rel=1e-4)


def test_a_worst_case_far_above_every_quadratic():
    guarantee = hd.worst_case(named("heavy-ball", 18, hd.SmoothConvex(1, 0.1), "DD"))
    assert guarantee.tight
    assert guarantee.tau > 100 * guarantee.extremal.tau


@pytest.mark.parametrize("mu", [0, 0.2])
@pytest.mark.parametrize(
    "criteria",
    [
        (hd.Criterion([[0.3, 0], [0, 0]], 1), "S"),
        ("D", hd.Criterion([[0, 0], [0, -1]], 1)),
        (hd.Criterion([[0, 1], [1, 0]]), "G"),
        (hd.Criterion([[2, -1], [-1, 3]]), hd.Criterion([[1, 2], [2, -1]], -0.5)),
        ("S", hd.Criterion([[0, -0.2], [-0.2, 1]], 1)),
    ],
)
def test_general_criteria_match_pepit(criteria, mu):
    problem = hd.Problem(random_method(3, 3, "cube"), hd.SmoothConvex(2, mu), criteria)
    guarantee = hd.worst_case(problem)
    assert guarantee.tight
    assert guarantee.bound == pytest.approx(pepit_value(hd.to_model(problem)), rel=2e-4)
    assert guarantee.bound == pytest.approx(hd.worst_case(problem, "clarabel").bound, rel=1e-4)
    assert hd.prove(guarantee).check().valid


@pytest.mark.parametrize("solver", [None, "clarabel"])
@pytest.mark.parametrize("setup", ["GD", "GS", "SD", ("S", hd.Criterion([[0, 1], [1, 0]]))])
def test_unbounded_is_not_a_solver_failure(setup, solver):
    with pytest.raises(hd.UnboundedError, match="mu > 0"):
        hd.worst_case(named("ogm", 3, CONVEX, setup), solver)


@pytest.mark.filterwarnings("error")
def test_a_stage_that_diverges_is_given_up_quietly():
    """(G,G) with mu = 0 and a step of 17,585, where the neighbours alone give no certificate."""
    guarantee = hd.worst_case(rough_problem(990))
    assert guarantee.tight


def test_a_zero_step_changes_nothing():
    guarantee = hd.worst_case(hd.Problem(hd.Method.from_schedule([1, 0, 1]), CONVEX, "SG"))
    assert guarantee.tau_lower**2 == pytest.approx(1 / 5, rel=1e-9)
    assert 1 / 5 <= guarantee.tau**2 < 1 / 5 + 1e-6


def test_no_steps_at_all():
    assert hd.dualize(hd.Problem([[0]], hd.SmoothConvex(4), "DS")).dual.bound == pytest.approx(8)


def test_limits_are_refused_at_once(monkeypatch):
    with pytest.raises(hd.LimitError, match="N = 1001"):
        hd.worst_case(hd.Problem(np.eye(1001), CONVEX, "DS"))
    with pytest.raises(hd.LimitError, match="grow past"):
        hd.worst_case(hd.Problem(1e9 * np.eye(12), CONVEX, "DS"))
    with pytest.raises(hd.LimitError, match="GB"):
        hd.worst_case(named("ogm", 200, CONVEX, "DS"), "clarabel")
    monkeypatch.setenv("PEPIT_HDUALITY_MEMORY_GB", "1e-6")
    with pytest.raises(hd.LimitError, match="GB"):
        hd.worst_case(named("ogm", 20, CONVEX, "DS"))


def test_without_room_for_every_inequality_the_interval_is_honest(monkeypatch):
    problem = named("silver", 31, CONVEX, "DS")
    monkeypatch.setenv("PEPIT_HDUALITY_MEMORY_GB", "0.003")
    pair = hd.dualize(problem)
    rate = 1 / (2 * (1 + math.sqrt(2)) ** 5 - 1)  # 1/(1 + 2Σh), which a Huber function reaches
    assert pair.primal.tau**2 == pytest.approx(rate, rel=1e-9)  # the joins' inequalities fit, and suffice
    assert pair.dual.tau_lower**2 <= rate * (1 + 1e-9) and 2 * rate < pair.dual.tau**2
    assert pair.same_rate is None
    for words in ("undecided", "interval is wide", "PEPIT_HDUALITY_MEMORY_GB"):
        assert words.lower() in str(pair).lower()


def test_a_rate_below_the_precision_of_the_steps_says_so():
    assert "precision of the steps" in str(hd.worst_case(named("picard", 13, hd.Contraction(0.1), "DD")))


def test_a_rate_that_comes_from_cancellation_says_so():
    """Large steps out and back leave the iterate where the last bits of those steps put it."""
    for size, cautioned in ((1e3, False), (1e9, True)):
        problem = hd.Problem(hd.Method.from_cumulative([[size], [1.1, 0]]), hd.SmoothConvex(1, 0.5), "DD")
        assert ("precision of the steps" in str(hd.worst_case(problem))) == cautioned


@pytest.mark.parametrize(("mu", "setup"), [(1e-12, "GG"), (1 - 1e-10, "DD")])
def test_classes_past_double_precision_are_refused(mu, setup):
    with pytest.raises(hd.LimitError, match="past double precision"):
        hd.worst_case(hd.Problem([[1]], hd.SmoothConvex(1, mu), setup))


@pytest.mark.parametrize("setup", ["DS", "SG"])
def test_a_working_set_reaches_the_bound_of_all_the_inequalities(setup):
    steps = hd.catalog("silver", 15).schedule * (1 + 0.01 * np.random.default_rng(0).standard_normal(15))
    problem = hd.Problem(hd.Method.from_schedule(steps), CONVEX, setup)
    estimation = Estimation(problem, full_support(problem))
    ways = [WorkingSet(each, 170) for each in FACTORISATIONS]
    assert len(estimation.rows) > 230
    whole, reduced = minimise(estimation), minimise(estimation, factorisations=lambda _: ways)
    assert reduced.bound == pytest.approx(whole.bound, rel=1e-8)
    assert reduced.bound == pytest.approx(hd.cross_validate(hd.worst_case(problem)).theirs / problem.bound(1), rel=1e-4)


def test_a_descent_ends_early_only_above_its_ceiling():
    problem = hd.Problem(random_method(3, 5), hd.SmoothConvex(1, 0.1), "DG")
    estimation = Estimation(problem, banded_support(problem))
    whole = minimise(estimation)
    assert minimise(estimation, ceiling=whole.bound * (1 + 1e-8)).bound == whole.bound
    hopeless = minimise(estimation, ceiling=whole.bound / 2)
    assert hopeless.certificate is None
    assert hopeless.gap > 1e4 * whole.gap


@pytest.mark.parametrize("general", [False, True])
def test_the_engine_lowers_either_kind_of_problem_and_goes_back(general):
    problem = hd.Problem([[1.5]], CONVEX, "DS")
    if general:
        problem = registry().find("adapter", "pepit").read_general(hd.to_model(problem))
    lowered = engine.lower(problem, "mine")
    point = next(each for each in iterates(lowered.program) if each.gap < 1e-9)
    solution = lowered.solution(point.y, point)
    assert solution.certificate.check().valid
    assert solution.instance.valid
    reached = solution.instance.value if general else problem.bound(solution.instance.tau)
    assert reached == pytest.approx(1 / 8, rel=1e-6)
    assert lowered.certificate(-point.y) is None
    with pytest.raises(hd.SolverError, match="fail the check"):
        lowered.solution(-point.y, point)
