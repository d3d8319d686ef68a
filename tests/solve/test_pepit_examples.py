"""The examples that ship with PEPit, against their published rates and PEPit's own values."""

from contextlib import suppress

import pytest

import pepit_hduality as hd
from pepit_models import EXAMPLES, FOLDER, example, run_script

#: Where the published rate is not tight: the value of PEPit 0.5.1 with Clarabel.
CLARABEL = {
    "composite_convex_minimization/accelerated_douglas_rachford_splitting": 0.1929148,
    "composite_convex_minimization/accelerated_proximal_gradient": 0.05167329,
    "composite_convex_minimization/douglas_rachford_splitting": 0.02779173,
    "composite_convex_minimization/three_operator_splitting": 0.4754523,
    "fixed_point_problems/krasnoselskii_mann_increasing_step_sizes": 0.1196337,
    "inexact_proximal_methods/relatively_inexact_proximal_point_algorithm": 0.007678415,
    "low_dimensional_worst_cases_scenarios/alternate_projections": 0.01886768,
    "low_dimensional_worst_cases_scenarios/averaged_projections": 0.06844886,
    "low_dimensional_worst_cases_scenarios/dykstra": 0.02575644,
    "monotone_inclusions_variational_inequalities/optimistic_gradient": 0.06631415,
    "monotone_inclusions_variational_inequalities/past_extragradient": 0.06026638,
    "monotone_inclusions_variational_inequalities/three_operator_splitting": 0.7796890,
    "nonconvex_optimization/gradient_descent_quadratic_lojasiewicz_expensive": 0.6832669,
    "online_learning/online_follow_leader": 0.9330127,
    "online_learning/online_frank_wolfe": 0.9330127,
    "stochastic_and_randomized_convex_minimization/point_saga": 0.9714054,
    "unconstrained_convex_minimization/accelerated_gradient_convex": 0.1666667,
    "unconstrained_convex_minimization/accelerated_gradient_strongly_convex": 0.3476022,
    "unconstrained_convex_minimization/accelerated_proximal_point": 0.01593115,
    "unconstrained_convex_minimization/epsilon_subgradient_method": 1.019156,
    "unconstrained_convex_minimization/gradient_descent_silver_stepsize_convex": 0.1842154,
    "unconstrained_convex_minimization/heavy_ball_momentum": 0.7534931,
    "unconstrained_convex_minimization/inexact_accelerated_gradient": 0.03938784,
}

#: These take seconds each. benchmarks/pepit_examples.py solves them.
SLOW = [
    "composite_convex_minimization/frank_wolfe",
    "composite_convex_minimization/improved_interior_algorithm",
    "fixed_point_problems/inconsistent_halpern_iteration",
    "low_dimensional_worst_cases_scenarios/frank_wolfe",
    "unconstrained_convex_minimization/cyclic_coordinate_descent",
    "unconstrained_convex_minimization/gradient_descent_lc",
    "inexact_proximal_methods/accelerated_inexact_forward_backward",
    "monotone_inclusions_variational_inequalities/optimistic_gradient_refined",
    "monotone_inclusions_variational_inequalities/optimistic_gradient_refined_cocoercive",
]

#: Its potential is flat in a direction that no short fractions give, so rounding decides whether it has a bound.
NO_ROOM = "unconstrained_convex_minimization/robust_momentum"


def test_the_example_with_no_room_gives_its_worst_run():
    with pytest.raises(hd.SolverError, match=r"Could not tell.*worst run found reaches about 0\.528555"):
        hd.worst_case(example(NO_ROOM))


@pytest.mark.parametrize("name", [each for each in EXAMPLES if each not in (*SLOW, NO_ROOM)])
def test_example(name):
    found = run_script(FOLDER / f"{name}.py", lambda model: hd.worst_case(model).bound)
    if name in CLARABEL:
        assert found["pepit_tau"] == pytest.approx(CLARABEL[name], rel=1e-4)
    else:
        assert found["pepit_tau"] == pytest.approx(found["theoretical_tau"], rel=2e-6, abs=1e-9)
        assert found["pepit_tau"] >= found["theoretical_tau"] - 1e-9 * abs(found["theoretical_tau"])


def test_those_that_hold_a_problem():
    problems = []
    for name in EXAMPLES:
        with suppress(hd.UnsupportedModelError):
            problems.append(hd.from_model(example(name)))
    assert len(EXAMPLES) >= 96
    assert len(problems) >= 22
