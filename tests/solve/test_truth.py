"""A seeded part of benchmarks/truth.py, and tests of its judge and its families."""

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import pytest
from PEPit import PEP, Function, functions, operators, primitive_steps

import pepit_hduality as hd
import truth
from truths import FAMILIES, build
from truths.cases import INFEASIBLE, UNBOUNDED, Case
from truths.judging import judge
from truths.peer import disagreement


def test_nothing_false_is_stated_and_most_models_are_answered():
    results = [truth.trial(each) for each in truth.plan(3 * len(FAMILIES) // 2)]
    assert [(line, each.false + each.crashes) for each, line in results if each.false or each.crashes] == []
    assert sum(each.answered for each, _ in results) >= 0.75 * len(results)


@pytest.mark.parametrize("beside_a_gap", [False, True])
def test_a_distance_with_a_tiny_rate_and_no_initial_condition_does_not_pass_for_zero(beside_a_gap):
    model = build("missing_condition", 2055).model
    if beside_a_gap:
        f = model.list_of_functions[0]
        model.set_performance_metric(f.list_of_points[-1][2] - f.list_of_stationary_points[0][2])
    with pytest.raises(hd.HDualityError, match=r"Could not tell|unbounded"):
        hd.worst_case(model)


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize(
    ("L", "gap", "n", "step"),
    [
        (0.8777760952989698, 0.0002543486418620856, 5, 1.000127190496296),
        (0.00019177993840162254, 0.000250640377944425, 3, 1.0001253358960904),
        (0.01662231263245817, 0.047764584492269654, 5, 1),
    ],
)
def test_nor_does_a_product_that_is_never_negative(L, gap, n, step, shifted):
    model = PEP()
    f = model.declare_function(functions.SmoothStronglyConvexFunction, mu=(1 - gap) * L, L=L)
    solution, x = f.stationary_point(), model.set_initial_point()
    x = solution + x if shifted else x
    for _ in range(n):
        x = x - step / L * f.gradient(x)
    model.set_performance_metric(f.gradient(x) * (x - solution))
    with pytest.raises((hd.SolverError, hd.UnboundedError)):
        hd.worst_case(model)


@pytest.mark.parametrize("family", FAMILIES)
def test_pepit_agrees_with_the_truth_at_ordinary_scales(family):
    assert disagreement(build(family, 0, ordinary=True)) is None


def test_pepit_disagrees_with_a_wrong_truth():
    case = build("halpern", 0, ordinary=True)
    assert "PEPit gives" in disagreement(replace(case, low=1.01 * case.low, high=1.01 * case.high))


def test_the_families_cover_pepit_and_the_extreme_scales(monkeypatch):
    used, drawn = set(), {"L": [], "R": [], "rate": []}
    for name in primitive_steps.__all__:
        step = getattr(primitive_steps, name)
        monkeypatch.setattr(primitive_steps, name, lambda *given, step=step: used.add(step.__name__) or step(*given))
    for family, seed in truth.plan(5000):
        if family != "changed_class":  # it calls a solver
            case = build(family, seed)
            used |= {type(each).__name__ for each in Function.list_of_functions}
            for name in drawn.keys() & case.drawn.keys():
                drawn[name].append(math.log10(case.drawn[name]))
    classes = {name for name in functions.__all__ + operators.__all__ if name[0].isupper()}
    assert classes | set(primitive_steps.__all__) == used - {"Function"}
    for name, reach in (("L", 14), ("R", 14), ("rate", 17)):
        assert min(drawn[name]) < -reach and max(drawn[name]) > reach


def test_a_seed_gives_the_same_model_again():
    first, again, other = (build("mixed_criteria", seed) for seed in (7, 7, 8))
    assert (first.drawn, first.truth) == (again.drawn, again.truth)
    assert first.drawn != other.drawn


def plant(monkeypatch, name, answer):
    def planted(_):
        if isinstance(answer, BaseException):
            raise answer
        return answer

    monkeypatch.setattr(hd, name, planted)


def interval(lower, bound, doubt=0.0):
    return SimpleNamespace(bound_lower=lower, bound=bound, doubt=doubt)


FINITE, ZERO = Case(None, 1e-30, 2e-30), Case(None, 0.0, 0.0)
ENDLESS, EMPTY = Case(None, UNBOUNDED, UNBOUNDED), Case(None, INFEASIBLE, INFEASIBLE)


@pytest.mark.parametrize(
    ("case", "answer", "false", "tight"),
    [
        (FINITE, interval(0, 1e-30), False, True),
        (FINITE, interval(1.5e-30, 1.5e-30), False, True),
        (FINITE, interval(-math.inf, 1), False, False),
        (FINITE, interval(0, 0), True, False),
        (FINITE, interval(0, 0.99999999e-30, doubt=1), True, False),
        (FINITE, interval(2.00000002e-30, 1), True, False),
        (FINITE, interval(0, math.nan), True, False),
        (FINITE, hd.UnboundedError(), True, False),
        (FINITE, hd.InfeasibleError(), True, False),
        (FINITE, hd.SolverError(), False, False),
        (ZERO, interval(0, 0, doubt=1e-16), False, True),
        (ZERO, interval(-1, -1e-38), True, False),
        (ENDLESS, hd.UnboundedError(), False, True),
        (ENDLESS, hd.InfeasibleError(), True, False),
        (ENDLESS, interval(0, 1e300), True, False),
        (ENDLESS, interval(0, 0, doubt=1e-16), True, False),
        (replace(ENDLESS, hairline=True), interval(0, 0, doubt=1e-16), False, True),
        (replace(ENDLESS, hairline=True), interval(0, 0), True, False),
        (EMPTY, hd.InfeasibleError(), False, True),
        (EMPTY, hd.UnboundedError(), True, False),
        (EMPTY, interval(-math.inf, 0), False, False),
        (EMPTY, interval(0, 0), True, False),
    ],
)
def test_the_judge_on_planted_answers(monkeypatch, case, answer, false, tight):
    plant(monkeypatch, "worst_case", answer)
    verdict = judge(case, prove=False)
    assert (bool(verdict.false), verdict.tight, verdict.crashes) == (false, tight, [])
    assert verdict.answered != isinstance(answer, hd.SolverError)


def test_the_judge_on_a_planted_proof_and_dual(monkeypatch):
    plant(monkeypatch, "worst_case", interval(0, 1))
    plant(monkeypatch, "prove", SimpleNamespace(bound=Fraction(1, 2 * 10**30)))
    plant(monkeypatch, "dualize", object())
    assert judge(replace(FINITE, no_dual=True)).false == ["prove gives the bound 5e-31", "dualize gives a dual"]


def test_the_judge_keeps_crashes_apart(monkeypatch):
    def noisy(_):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return interval(0, 1)

    monkeypatch.setattr(hd, "worst_case", noisy)
    plant(monkeypatch, "prove", hd.InputError("nan"))
    verdict = judge(FINITE)
    assert (verdict.false, verdict.crashes) == ([], ["worst_case warns of overflow", "prove raises InputError('nan')"])


@pytest.mark.parametrize(("answer", "status"), [(hd.UnboundedError(), 1), (hd.SolverError(), 0)])
def test_the_benchmark_names_a_false_statement_and_fails(monkeypatch, capsys, answer, status):
    plant(monkeypatch, "worst_case", answer)
    assert truth.main(["--family", "halpern", "--seed", "4", "--count", "2", "--jobs", "1"]) == status
    assert ("--family halpern --seed 5: the truth is" in capsys.readouterr().out) == bool(status)
