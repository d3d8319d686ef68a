"""A result in a user's program: as a test, as a method to run, under a name, and as a pair."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_models import Descent, proximal_gradient
from small_problems import SMALL
from support import LASSO, named


@pytest.mark.parametrize("n", [1, 7, 60, 2000])
def test_a_tight_rate_is_satisfied_and_nothing_below_it(n):
    for problem, rate in (
        (named("gradient-descent", n, hd.SmoothConvex(1e-9), "DS"), Fraction(1e-9) / (4 * n + 2)),
        (named("ohm", n, hd.Contraction(), "DG"), 4 / (n + 1) ** 2),
    ):
        guarantee = hd.worst_case(problem)
        assert [guarantee.satisfies(rate * factor) for factor in (2, 1, 1 - 1e-7, -1)] == [True, True, False, False]


@pytest.mark.parametrize("name", SMALL)
def test_a_general_bound_is_satisfied(name):
    guarantee, exact = hd.worst_case(SMALL[name][0]), SMALL[name][1]
    assert guarantee.satisfies(exact) is True
    assert not guarantee.satisfies(exact - 1e-5 * (abs(exact) or 1))


def test_a_wide_interval_cannot_tell():
    guarantee = hd.worst_case(proximal_gradient(1))
    wide = replace(guarantee, ends=(0.1, guarantee.bound))
    assert [wide.satisfies(c) for c in (0.05, 0.2, 0.3)] == [False, None, True]
    with pytest.raises(hd.InputError):
        guarantee.satisfies(math.nan)


def test_a_guarantee_runs_its_method():
    guarantee = hd.worst_case(named("gradient-descent", 2, hd.SmoothConvex(4), "DS"))
    assert guarantee.run(lambda x: 2 * x, np.array([8.0])).x.tolist() == [2.0]
    with pytest.raises(hd.InputError, match="needs one method"):
        hd.worst_case(proximal_gradient(1)).run(abs, np.ones(1))


@pytest.mark.parametrize("build", [lambda: Descent().finished(), lambda: proximal_gradient(1)])
def test_a_name_reaches_reports_and_files_but_not_the_check(build, cli, tmp_path):
    guarantee = hd.worst_case(build, name="my_method & co")
    assert "my_method & co" in str(guarantee) and r"my\_method \& co" in hd.export(guarantee, "latex")
    hd.save(guarantee, path := tmp_path / "saved.json")
    assert "my_method & co" in str(hd.load(path))
    assert "my_method" not in cli("check", path).out + json.dumps(cli("check", path, "--json").out)


def test_a_name_for_a_pair_and_a_problem():
    (model := Descent().finished()).solve(solver="CLARABEL", verbose=0)
    assert "Mine, N =" in str(hd.dualize(model, name="Mine"))
    assert hd.Problem([[1.5]], hd.SmoothConvex(), "DS", name="Mine").method.name == "Mine"


def test_verbs_take_a_pair():
    pair = hd.dualize(named("ogm", 3, hd.SmoothConvex(), "DS"))
    assert hd.simplify(pair).same_rate and hd.simplify(pair).primal.certificate.pattern == "lower bidiagonal"
    found = hd.potential(pair)
    assert (found.primal.problem, found.dual.problem) == (pair.primal.problem, pair.dual.problem)
    assert "Proof of the dual's bound" in str(found)
    assert len(hd.plot_worst(pair).axes) == 2
    assert hd.extremal(pair).tau == pytest.approx(pair.primal.tau)
    assert hd.from_model(hd.to_model(pair)).isclose(pair.dual.problem)
    assert hd.dualize(pair.dual).dual.problem == pair.primal.problem
    with pytest.raises(hd.InputError, match=r"pair\.primal or pair\.dual"):
        hd.worst_case(pair)


def test_an_exported_script_takes_the_table_of_another_length():
    short, long = (hd.dualize(named("fista", n, LASSO, "DS")) for n in (4, 6))
    scopes = [{"__name__": "script"}, {"__name__": "script"}]
    for pair, scope in zip((short, long), scopes, strict=True):
        text = hd.export(pair, "pepit")
        assert "list_of_points" not in text
        exec(text, scope)
    scopes[0]["COEFFICIENTS"] = scopes[1]["COEFFICIENTS"]
    with pytest.warns(UserWarning, match="exported for 4 steps"):
        assert scopes[0]["wc_method"](verbose=-1) == (pytest.approx(long.dual.bound, rel=1e-5), None)
