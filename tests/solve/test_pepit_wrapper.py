"""Our solver inside PEPit. PEPit itself adds up the proof and evaluates the run."""

import re

import numpy as np
import pytest
from PEPit import PEP, Expression, Point, functions
from PEPit.examples.unconstrained_convex_minimization import wc_information_theoretic
from PEPit.wrappers import WRAPPERS

import pepit_hduality as hd
from hduality_pepit.wrapper import HDualityWrapper
from pepit_models import Descent, example, proximal_gradient
from support import pepit_value, python, random_method


@pytest.fixture(autouse=True)
def _installed():
    hd.install_solver()
    yield
    del WRAPPERS["pepit_hduality"]


def solved(model, **options):
    value = model.solve(wrapper="pepit_hduality", **{"verbose": 0} | options)
    assert (model.wrapper_name, type(model.wrapper)) == ("pepit_hduality", HDualityWrapper)
    return value


def assert_sound(model, capsys):
    """By PEPit's own account of the run and of the proof."""
    value = solved(model, verbose=1)
    printed = capsys.readouterr().out
    assert "reconstituted" in printed
    assert max(map(float, re.findall(r"up to an error of (\S+)", printed)), default=0) < 1e-7, printed
    assert value == pytest.approx(model.wrapper.guarantee.bound, rel=1e-7, abs=1e-9)
    reached = min(each.eval() for each in model.list_of_performance_metrics)
    assert reached == pytest.approx(value, rel=1e-5, abs=1e-8)
    return value


SETTINGS = [hd.SmoothConvex(3, 1), hd.Contraction(0.7), hd.Cocoercive(0.4), hd.Resolvent(2, 0.3), hd.Proximal(0.5, 1)]


@pytest.mark.parametrize("setting", SETTINGS, ids=str)
def test_problems_in_their_users_units(setting, capsys):
    for seed, setup in enumerate(["DG", "DD", "SS" if setting.kind == "function" else "GG"]):
        model = hd.to_model(hd.Problem(random_method(seed, 3), setting, setup, initial_bound=3, scale=0.25))
        with model.active():
            assert_sound(model, capsys)
        assert model.wrapper.guarantee.has_method


def without_a_minimiser(mu):
    model = PEP()
    f, x = model.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=mu), model.set_initial_point()
    model.set_initial_condition(f.gradient(x) ** 2 <= 1)
    model.set_performance_metric(f.gradient(x - 2.5 * f.gradient(x)) ** 2)
    return model


STRUCTURED = {
    "plain": lambda d: d.finished(),
    "reversed equality": lambda d: d.finished(2 - (d.x[0] - d.xs) ** 2 == 0),
    "output only in the metric": lambda d: d.finished(metric=(d.x[3] - d.xs) ** 2),
    "logged output": lambda d: (d.f(d.x[3]), d.finished(metric=(d.x[3] - d.xs) ** 2))[1],
    "unused leaves": lambda d: (Point(), Expression(), d.f.stationary_point(), d.finished())[3],
    "no minimiser": lambda d: without_a_minimiser(0),
    "logged elsewhere": lambda d: (d.f(d.x[1] - d.f.gradient(d.x[1]) / 3), d.finished())[1],
}


@pytest.mark.parametrize("idiom", STRUCTURED)
def test_models_that_hold_a_problem(idiom, capsys):
    model = STRUCTURED[idiom](Descent())
    assert assert_sound(model, capsys) == pytest.approx(pepit_value(model), rel=1e-5)
    solved(model)
    assert model.wrapper.guarantee.has_method


def with_its_own_matrix():
    """The square root of the final gap. The matrix also holds `one` equal to 1."""
    d, root, one = Descent(), Expression(), Expression()
    d.model.add_psd_matrix([[d.f(d.x[3]) - d.f(d.xs), root], [root, one]])
    d.model.add_psd_matrix([[one + 2, 1], [one, one + 2]])
    return d.finished(metric=root)


def listed_twice():
    d = Descent()
    d.model.add_constraint(condition := (d.x[0] - d.xs) ** 2 <= 1)
    return d.finished(condition)


@pytest.mark.parametrize(
    "make",
    [
        proximal_gradient,
        listed_twice,
        lambda: without_a_minimiser(0.1),
        lambda: example("nonconvex_optimization/gradient_descent"),
        lambda: example("potential_functions/gradient_descent_lyapunov_1"),
        lambda: example("continuous_time_models/gradient_flow_strongly_convex"),
        lambda: example("unconstrained_convex_minimization/gradient_exact_line_search"),
    ],
)
def test_general_models(make, capsys):
    model = make()
    assert assert_sound(model, capsys) == pytest.approx(pepit_value(model), rel=1e-5, abs=1e-8)


def test_matrix_inequalities():
    model = with_its_own_matrix()
    assert solved(model) == pytest.approx(np.sqrt(hd.worst_case(Descent().finished()).bound), rel=1e-6)
    matrix = model.list_of_psd[0]
    assert np.linalg.eigvalsh(matrix.eval_dual())[0] > -1e-9
    assert np.sum(matrix.eval_dual() * matrix.eval()) == pytest.approx(0, abs=1e-6)


def test_the_multipliers_are_the_published_ones():
    model = proximal_gradient(1)
    assert solved(model) == pytest.approx(1 / 4, rel=1e-7)
    assert model.list_of_constraints[0].eval_dual() == pytest.approx(1 / 4, rel=1e-7)
    table = model.list_of_functions[0].get_class_constraints_duals()["smoothness_convexity"]
    assert table.loc["best"].sum() - table["best"].sum() == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("heuristic", ["trace", "logdet2"])
@pytest.mark.parametrize("name", ["optimized_gradient", "gradient_descent"])
def test_dimension_reduction(name, heuristic):
    model = example(f"low_dimensional_worst_cases_scenarios/{name}")
    bound = hd.worst_case(model).bound
    assert solved(model, dimension_reduction_heuristic=heuristic) == pytest.approx(bound, rel=1e-9)
    assert min(each.eval() for each in model.list_of_performance_metrics) == pytest.approx(bound - 1e-4, abs=1e-6)
    ours = model.G_value
    model.solve(solver="CLARABEL", verbose=0, dimension_reduction_heuristic=heuristic)
    assert heuristic != "trace" or np.trace(ours) == pytest.approx(np.trace(model.G_value), rel=1e-3)
    ranks = [PEP.get_nb_eigenvalues_and_corrected_matrix(each)[0] for each in (ours, model.G_value)]
    assert ranks[0] <= ranks[1]


@pytest.mark.parametrize(("radius", "status"), [(None, "unbounded"), (-1, "infeasible")])
def test_no_bound_gives_none_as_with_any_wrapper(radius, status):
    d = Descent()
    d.model.set_performance_metric(d.f(d.x[3]) - d.f(d.xs))
    if radius:
        d.model.set_initial_condition((d.x[0] - d.xs) ** 2 <= radius)
    assert (solved(d.model), d.model.wrapper.prob.status) == (None, status)


def test_item_keeps_its_tiny_rate():
    ours, published = wc_information_theoretic(mu=0.2, L=1, n=22, wrapper="pepit_hduality", verbose=-1)
    assert published < 1e-10
    assert ours == pytest.approx(published, rel=1e-6, abs=0)


def test_a_named_solver_is_ours_of_that_name():
    model = Descent().finished()
    with pytest.warns(UserWarning, match="eps are another solver's"):
        assert solved(model, solver="CLARABEL", eps=1e-3) == pytest.approx(hd.worst_case(model).bound, rel=1e-6)
    assert model.wrapper.solver_name == "pepit-hduality (clarabel)"


def test_an_earlier_model_is_refused_with_advice_that_works():
    model = Descent().finished()
    expected = solved(model)
    PEP()
    with pytest.raises(hd.UnsupportedModelError, match=r"call hd\.worst_case"):
        solved(model)
    assert hd.worst_case(model).bound == pytest.approx(expected, rel=1e-12)


def test_replacing_takes_over_any_solve_but_our_cross_check():
    solve = PEP.solve
    with hd.replacing_solver():
        model = Descent().finished()
        value = model.solve("mosek", "primal", solver="SCS", eps=1e-2, verbose=0)
        assert (type(model.wrapper), value) == (HDualityWrapper, model.wrapper.guarantee.bound_lower)
        assert hd.cross_validate(model.wrapper.guarantee).solver == "CLARABEL"
    assert PEP.solve is solve


def test_replacing_before_pepit_is_imported():
    script = """
import sys, pepit_hduality as hd
with hd.replacing_solver():
    assert "PEPit" not in sys.modules
    from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
    print(*wc_gradient_descent(L=1, gamma=1, n=3, verbose=1))
"""
    printed = python("-c", script, check=True).stdout
    assert "wrapper:pepit_hduality, solver: pepit-hduality (structured)" in printed
    ours, published = map(float, printed.split()[-2:])
    assert ours == pytest.approx(published, rel=1e-8)
