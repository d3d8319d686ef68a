import pickle
from fractions import Fraction

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality.model.numbers import antitranspose
from pepit_hduality.model.trajectory import first_visits, trajectory, transformed_steps
from support import random_method


def test_the_shapes_of_a_step_matrix_agree():
    full = hd.Method([[0, 0, 0], [1.5, 0, 0], [0.2, 1, 0]])
    assert hd.Method([[1.5, 0], [0.2, 1]]) == hd.Method([[1.5], [0.2, 1]]) == hd.Method([[], [1.5], [0.2, 1]]) == full
    assert hd.Method.from_cumulative([[1.5], [1.75, 1]]) == hd.Method([[1.5], [0.25, 1]])
    assert full.n_steps == 2
    assert full.dual().triangle.tolist() == [[1, 0], [0.2, 1.5]]


def test_a_method_is_frozen_and_owns_its_steps():
    given = np.array([[1.5]])
    method = hd.Method(given)
    given[0, 0] = 2
    for each in (method, pickle.loads(pickle.dumps(method))):
        assert each.steps[1, 0] == 1.5
        with pytest.raises(ValueError, match="read-only"):
            each.steps[1, 0] = 3


def test_fractions_are_kept():
    method = hd.Method([[Fraction(4, 3)], [Fraction(1, 7), 2]])
    assert method.dual().exact_steps[2] == (Fraction(1, 7), Fraction(4, 3), 0)
    assert method != hd.Method(method.steps)
    assert hd.catalog("gradient-descent", 2, step=Fraction(1, 3)).exact_steps[1][0] == Fraction(1, 3)
    assert hd.Contraction(Fraction(5, 6)).exact_mu == hd.Resolvent(Fraction(1, 5), 0.5).exact_mu == Fraction(1, 11)


@pytest.mark.parametrize("seed", range(5))
def test_transformed_steps(seed):
    method, q = random_method(seed, seed + 1), 0.3 * seed
    H, v = transformed_steps(method, q)
    run = trajectory(hd.Problem(method, hd.Resolvent(1, q), "DG"))
    np.testing.assert_allclose(run.x, np.column_stack([-np.cumsum(H, axis=0), v]), atol=1e-13)
    np.testing.assert_allclose(transformed_steps(method.dual(), q)[0], antitranspose(H), atol=1e-13)


def test_repeated_points_are_found():
    assert first_visits(hd.Method([[1], [0, 0], [-0.5, -0.5, 0.5], [0, 1, -1, 0]])) == [0, 1, 1, 3, 3]


def test_the_dual_of_the_dual_is_the_problem():
    problem = hd.Problem(random_method(0), hd.Proximal(2, 1), "GS", initial_bound=4, scale=3)
    assert problem.dual().setup == "SD"
    assert problem.dual().dual() == problem


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hd.Method([[1, 2], [0, 1]]), r"lower triangular.*\[0, 1\]"),
        (lambda: hd.Method([[1, 0], [np.nan, 1]]), r"finite.*\[1, 0\]"),
        (lambda: hd.Method([[np.inf]]), "finite"),
        (lambda: hd.Method([1, 2]), "from_schedule"),
        (lambda: hd.Method([]), "empty"),
        (lambda: hd.Method([["1"]]), "real numbers"),
        (lambda: hd.Method([[1j]]), "real numbers"),
        (lambda: hd.Method([[None]]), "finite"),
        (lambda: hd.Method([[1, 0], [1]]), "real numbers"),
        (lambda: hd.SmoothConvex(1, 1), "mu must be less than L"),
        (lambda: hd.SmoothConvex(0), "L must be positive"),
        (lambda: hd.SmoothConvex(1, -1), "negative"),
        (lambda: hd.SmoothConvex("1"), "real number"),
        (lambda: hd.Contraction(1.1), "at most 1"),
        (lambda: hd.Proximal(np.nan), "not finite"),
        (lambda: hd.Problem([[1]], hd.Contraction(), "DS"), "S needs function values"),
        (lambda: hd.Problem([[1]], hd.SmoothConvex, "DS"), "Expected a setting"),
        (lambda: hd.Problem([[1]], hd.SmoothConvex(), "DX"), "Unknown setup"),
        (lambda: hd.Problem([[1]], hd.SmoothConvex(), (hd.Criterion([[-1, 0], [0, 1]]), "D")), "can be negative"),
        (lambda: hd.Problem([[1]], hd.SmoothConvex(1e-200), "DG"), "range of double precision"),
        (lambda: hd.Criterion([[1, 2], [3, 4]]), "symmetric"),
        (lambda: hd.catalog("ogmm", 3), "Did you mean 'ogm'"),
        (lambda: hd.catalog("ogm", 0), "at least 1"),
        (lambda: hd.catalog("ogm", 3, step=1), "no parameter 'step'"),
        (lambda: hd.catalog("item", 3), "mu > 0"),
        (lambda: hd.catalog("ogm", 10**6), "limit of 1000"),
        (lambda: hd.worst_case(hd.Method([[1]])), "method alone has no rate"),
        (lambda: hd.worst_case("ogm"), "not str"),
        (lambda: hd.worst_case(hd.Problem([[1]], hd.SmoothConvex(), "DS"), "gurobi"), "Unknown solver"),
        (lambda: hd.to_model(hd.Problem([[1]], hd.SmoothConvex(), "DS"), "pesto"), "Unknown adapter"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(hd.HDualityError, match=cause):
        make()
