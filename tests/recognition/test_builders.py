"""Functions that build or solve a model, and their duals as functions."""

import inspect
import warnings
from functools import partial

import pytest
from PEPit import PEP
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
from PEPit.functions import SmoothConvexFunction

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
        (lambda: 0.5, "solved no model, and returned 0.5"),
        (lambda: [descent(1), descent(2)], "returned 2 models"),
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


@pytest.mark.parametrize(
    "build",
    [in_a_loop, one_after_another, through_another_function, lambda: [wc_gradient_descent(1, 1, n) for n in (1, 2)]],
)
def test_a_function_that_may_solve_again_gets_a_warning(build):
    with pytest.warns(UserWarning, match="about the first"):
        assert hd.from_model(build).n_steps == (3 if build is through_another_function else 1)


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
            warnings.filterwarnings("error", ".*several models")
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
