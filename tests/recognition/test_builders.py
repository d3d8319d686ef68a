"""Functions that build or solve a model, and their duals as functions."""

import inspect
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest
from PEPit import PEP
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
from PEPit.functions import SmoothConvexFunction
from scipy.optimize import minimize_scalar

import pepit_hduality as hd
from pepit_hduality.recognition.builders import built
from pepit_models import EXAMPLES, example_call, proximal_gradient


def descent(n, step=1.0, *, L=2):
    model = PEP()
    f = model.declare_function(SmoothConvexFunction, L=L)
    low, x = f.stationary_point(), model.set_initial_point()
    model.set_initial_condition((x - low) ** 2 <= 1)
    for _ in range(n):
        x = x - step / L * f.gradient(x)
    model.set_performance_metric(f(x) - f(low))
    return model


def never(*_, **__):
    raise AssertionError("its own solve ran")


def by_choice(kind="short"):
    if kind == "short":
        return wc_gradient_descent(2, 0.5, 3)
    return wc_gradient_descent(2, 0.5, 30)


def careful():
    try:
        return descent(3).solve()
    except Exception:
        return descent(1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: descent(3),
        partial(descent, n=3),
        lambda: (descent(3), "and a label"),
        lambda: hd.Problem(hd.catalog("gradient-descent", 3), hd.SmoothConvex(2), "DS"),
        partial(wc_gradient_descent, 2, 0.5, 3),
        careful,
        by_choice,
    ],
)
def test_a_function_serves_wherever_a_model_does(build, monkeypatch, capsys):
    monkeypatch.setattr(PEP, "solve", never)
    assert hd.worst_case(build).satisfies(1 / 7) and not hd.worst_case(build).satisfies(0.9999 / 7)
    assert hd.dualize(build).same_rate and hd.from_model(build).n_steps == 3
    assert hd.extremal(build).problem.n_steps == 3 and isinstance(hd.to_model(build), PEP)
    assert PEP.solve is never and capsys.readouterr().out == ""


def test_a_survey_takes_functions():
    assert [row["n_steps"] for row in hd.survey([partial(descent, n) for n in (1, 2)], workers=1).rows] == [1, 2]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (descent, r"descent\(\) takes \(n, step, L\).*partial"),
        (lambda: 0.5, "returned 0.5, and solved no model"),
        (lambda: [descent(1), descent(2)], "several models"),
    ],
)
def test_what_is_no_builder_is_told_why(build, message):
    with pytest.raises(hd.InputError, match=message):
        hd.worst_case(build)


def test_a_builders_own_error_passes_through():
    solve = PEP.solve
    with pytest.raises(ZeroDivisionError):
        hd.worst_case(partial(descent, 1, L=0))
    assert PEP.solve is solve


def in_a_loop():
    for n in (1, 2):
        descent(n).solve()


def through_another_function():
    careful()
    return careful()


def one_after_another():
    descent(1).solve()
    descent(2).solve()


def tuned():
    return descent(2, minimize_scalar(lambda step: descent(2, step).solve(), bounds=(1, 2)).x)


def scaled_by_the_first():
    value = descent(1).solve()
    return descent(5, L=1 / value)


def swallowing():
    with suppress(BaseException):
        descent(1).solve()
    return vars(sys.modules[__name__])["descent"](2)


@pytest.mark.parametrize(
    "build",
    [
        in_a_loop,
        one_after_another,
        through_another_function,
        tuned,
        scaled_by_the_first,
        swallowing,
        lambda: [wc_gradient_descent(1, 1, n) for n in (1, 2)],
        lambda: min(map(partial(wc_gradient_descent, 1, 1), (1, 2))),
    ],
)
def test_a_function_that_goes_on_to_another_model_is_refused(build):
    with pytest.raises(hd.InputError, match="several models"):
        hd.worst_case(build)


def test_a_model_that_is_solved_twice_gets_a_warning():
    def twice():
        model = descent(1)
        return model.solve(), model.solve(dimension_reduction_heuristic="trace")

    with pytest.warns(UserWarning, match="about its first solve"):
        assert hd.from_model(twice).n_steps == 1


def test_a_survey_gives_a_builder_its_parameters_and_outlives_its_errors():
    cases = [("a", descent, {"n": n, "L": L, "label": 7}) for n, L in ((2, 1), (1, 0), (3, 1))]
    rows = hd.survey(cases, workers=1).rows
    assert [row["bound"] for row in rows] == [pytest.approx(1 / 10), None, pytest.approx(1 / 14)]
    assert "ZeroDivisionError" in rows[1]["error"]


def test_the_dual_is_a_function_with_the_same_signature():
    dual = hd.dual_of(descent)
    assert (inspect.signature(dual), dual.__name__) == (inspect.signature(descent), "dual_of_descent")
    assert dual(4, L=3).solve(solver="CLARABEL", verbose=0) == pytest.approx(2 * 3 / 9, rel=1e-6)
    assert hd.from_model(hd.dual_of(dual)(2, 1.5)).isclose(hd.from_model(descent(2, 1.5)))
    with pytest.raises(hd.InputError, match="Correct the arguments"):
        dual(N=3)
    with pytest.raises(hd.InputError, match="dualize"):
        hd.dual_of(descent(1))
    with pytest.raises(hd.UnsupportedModelError):
        hd.dual_of(proximal_gradient)(1)


def test_the_duals_of_pepits_examples():
    """Each is solved by PEPit at two lengths. Some examples have no length."""
    count = 0
    for function, arguments in map(example_call, EXAMPLES):
        lengths = [{"n": 2}, {"n": 3}] if "n" in arguments else [{}]
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*its model again")
            try:
                problems = [hd.from_model(built(function, **arguments | each)) for each in lengths]
                bounds = [hd.worst_case(each.dual()).bound for each in problems]
            except (hd.UnsupportedModelError, hd.NoPairingError):
                continue
        count += 1
        for each, bound in zip(lengths, bounds, strict=True):
            value = hd.dual_of(function)(**arguments | each).solve(solver="CLARABEL", verbose=0)
            assert value == pytest.approx(bound, rel=1e-4), function
    assert count >= 24


@pytest.mark.parametrize(("setting", "setup"), [(hd.Convex(), "DS"), (hd.Monotone(0.3), "DD"), (hd.Convex(0.3), "SG")])
def test_our_own_model_of_equal_prox_steps_reads_back(setting, setup):
    problem = hd.Problem(hd.catalog("proximal-point", 2, setting), setting, setup)
    assert hd.from_model(hd.to_model(problem)).isclose(problem)


def test_a_solve_in_another_thread_is_left_alone():
    def pooled():
        with ThreadPoolExecutor(1) as pool:
            return round(pool.submit(lambda: descent(1).solve(solver="CLARABEL", verbose=0)).result(), 3)

    with pytest.raises(hd.InputError, match=r"returned .*0\.333.*own thread"):
        hd.worst_case(pooled)
