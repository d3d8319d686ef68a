"""The shortcuts that only models of some size take. Each must reach the value that is known without it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality.model.system_lowering import lowering
from pepit_hduality.solve.lowering.general_estimation import GeneralEstimation
from pepit_hduality.solve.lowering.reduction import Reduction
from pepit_hduality.solve.models import read_model
from pepit_hduality.solve.rounding.bounds import prove_bound
from pepit_hduality.solve.sdp import schur
from pepit_hduality.solve.sdp.interior_point import iterates
from pepit_hduality.solve.sdp.newton import Linearisation
from pepit_hduality.solve.strategy import for_models
from pepit_hduality.solve.strategy.interval import Interval
from pepit_models import example_call


def example(name, n):
    function, arguments = example_call(name)
    named = {"solver": "CLARABEL"} if "solver" in arguments else {}
    return partial(function, **{**arguments, **named, "n": n, "verbose": -1})


def general(model):
    problem = read_model(model)
    return problem if isinstance(problem, hd.GeneralProblem) else lowering(problem).problem


def first_descent(name, n):
    problem = general(example(name, n))
    return next(for_models.descents(Reduction(problem), for_models.first_rows(problem), lambda: -np.inf))


def test_the_first_rows_and_a_polish_close_the_subgradient_method():
    descent, interval = first_descent("unconstrained_convex_minimization/subgradient_method", 17), Interval()
    assert descent.estimation.chosen.mean() < 0.5
    assert descent.estimation.broken(descent.points[-1], 0.1)
    interval.close([descent])
    pepits, _ = example("unconstrained_convex_minimization/subgradient_method", 17)()
    assert interval.within(1e-8)
    assert interval.upper == pytest.approx(pepits, rel=1e-6)


def test_a_worst_case_that_runs_only_approach_is_tight():
    guarantee = hd.worst_case(example("composite_convex_minimization/frank_wolfe", 16))
    assert guarantee.bound - guarantee.bound_lower < 5e-7 * guarantee.bound
    assert guarantee.instance.vectors.shape[1] < 30  # a solve with runs of limited size would use all 38 dimensions


def test_a_map_with_no_fixed_point_can_be_translated_freely():
    model = example("fixed_point_problems/inconsistent_halpern_iteration", 10)
    guarantee, (pepits, published) = hd.worst_case(model), model()
    assert guarantee.bound_lower > (1 - 1e-3) * guarantee.bound
    assert pepits <= guarantee.bound * (1 + 1e-6) <= published


def test_multipliers_that_are_only_noise_do_not_lose_the_bound():
    descent = first_descent("composite_convex_minimization/improved_interior_algorithm", 10)
    proof = prove_bound(for_models.with_inner(descent, descent.certificate))
    assert proof.check()
    assert float(proof.bound) == pytest.approx(descent.bound, rel=1e-6)


def test_few_of_an_expensive_class_s_matrices_give_its_bound(tmp_path):
    model = example("nonconvex_optimization/gradient_descent_quadratic_lojasiewicz_expensive", 4)
    guarantee = hd.worst_case(model)
    assert (guarantee.bound_lower, guarantee.bound) == pytest.approx((model()[0],) * 2, rel=1e-6)
    assert 0 < len(guarantee.used_matrices) < len(guarantee.problem.matrices) / 4
    hd.save(guarantee, tmp_path / "bound.json")
    assert hd.load(tmp_path / "bound.json").proof.check()


@pytest.mark.parametrize("factorise", [schur.plain, schur.split, schur.merged])
def test_equations_formed_block_by_block_are_the_same(factorise):
    reduction = Reduction(general(example("unconstrained_convex_minimization/gradient_descent_lc", 6)))
    program = GeneralEstimation(reduction, np.ones(len(reduction.rows), dtype=bool)).program
    point = next(each for each in iterates(program) if each.gap < 1)
    weights = point.z / point.s
    system = Linearisation(program, point.R, program.atoms.congruent(point.R), weights)
    y = np.random.default_rng(0).standard_normal(len(program.cost))
    right = system.image(system.move(y)) + system.stiffness * program.equations.T @ (program.equations @ y)
    assert len(program.parts) == 2 < schur.BLOCK < len(y)
    assert factorise(system)._solve(right) == pytest.approx(y, abs=1e-5)


def test_a_run_that_nearly_holds_is_mended_with_one_that_has_room():
    problem = hd.GeneralProblem.from_terms("x", "", [("xx", {(0, 0): 1})], [("ball", {(0, 0): 1, None: -1})])
    run = hd.GeneralInstance(problem, [[1 + 1e-7]], [])
    mended = run.mended(replace(run, vectors=[[0.5]]))
    assert not run.valid
    assert mended.valid
    assert mended.value == pytest.approx(1, abs=1e-12)
    assert run.mended(replace(run, vectors=[[2.0]])) is None


def test_a_run_that_misses_a_tiny_diagonal_entry_reaches_nothing():
    """The matrix says that ⟨x, y⟩ ≤ 1e-10. Five times that leaves its least eigenvalue within rounding of zero."""
    matrix = [[{(0, 0): 1e-20}, {(0, 1): 1}], [{(0, 1): 1}, {None: 1}]]
    balls = [(name, {(a, a): 1, None: -1}) for a, name in enumerate("xy")]
    problem = hd.GeneralProblem.from_terms("xy", "", [("xy", {(0, 1): 1})], balls, matrices=[("tiny", matrix)])
    loose = hd.GeneralCertificate(problem, [1], [0.5, 0.5], (np.zeros((2, 2)),))
    inside, outside = (hd.GeneralInstance(problem, [[1, 0], [t, 0.5]], []) for t in (0.9e-10, 5e-10))
    assert loose.check().valid
    assert loose.reached(inside) == pytest.approx(0.9e-10, rel=1e-4)
    assert loose.reached(outside) <= 1e-10
