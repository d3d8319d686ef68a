from dataclasses import replace
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality import conformance
from pepit_hduality.registry import registry
from support import LOPSIDED


def plugin(hook, *objects, name="mine"):
    module = ModuleType(name)
    setattr(module, hook, hd.hookimpl(lambda: list(objects)))
    return module


def names(kind):
    return [entry.name for entry in registry().entries(kind)]


@pytest.mark.parametrize("name", names("adapter"))
def test_adapters_conform(name):
    if name == "pepflow":
        pytest.importorskip("pepflow")
    conformance.check_adapter(registry().find("adapter", name))


@pytest.mark.parametrize("name", names("certificate map"))
def test_maps_conform(name):
    conformance.check_map(registry().find("certificate map", name))


@pytest.mark.parametrize("name", ["structured", "clarabel", "scs"])
def test_solvers_conform(name):
    conformance.check_solver(registry().find("solver", name))


def understating(problem):
    good = hd.worst_case(problem).certificate
    return hd.Solution(hd.Certificate(problem, good.tau * 0.99, good.multipliers))


def test_the_suite_fails_wrong_plugins():
    with pytest.raises(hd.PluginError, match="no unsigned certificate"):
        conformance.check_map(SimpleNamespace(name="DG", apply=lambda multipliers, tau: multipliers))
    with pytest.raises(hd.PluginError, match="invalid certificate"):
        conformance.check_solver(SimpleNamespace(name="bold", solve=understating))

    class Careless(type(registry().find("adapter", "pepit"))):
        def read(self, model):
            return replace(super().read(model), scale=1)

    with pytest.raises(hd.PluginError, match="misreads"):
        conformance.check_adapter(Careless())


def test_the_core_checks_what_a_solver_returns():
    def inflated(problem):
        return hd.Solution(hd.worst_case(problem).certificate, hd.Instance.linear(problem, np.array([3.0])))

    solvers = [
        SimpleNamespace(name="bold", solve=understating),
        SimpleNamespace(name="other", solve=lambda problem: hd.Solution(hd.worst_case(problem.dual()).certificate)),
        SimpleNamespace(name="inflated", solve=inflated),
    ]
    with hd.using_plugin(plugin("hduality_solvers", *solvers)):
        with pytest.raises(hd.SolverError, match="'bold' is not valid"):
            hd.worst_case(LOPSIDED, "bold")
        with pytest.raises(hd.SolverError, match="this problem"):
            hd.worst_case(LOPSIDED, "other")
        assert hd.worst_case(LOPSIDED, "inflated").instance.valid


def test_a_built_in_can_be_replaced_and_a_wrong_map_is_not_believed():
    wrong = SimpleNamespace(name="DS", replaces=True, apply=lambda multipliers, tau: -np.eye(len(multipliers)))
    problem = hd.closed_form("ogm", 3).problem
    with hd.using_plugin(plugin("hduality_certificate_maps", wrong)):
        pair = hd.dualize(problem, search_budget=0)
    assert (pair.route, pair.same_rate) == ("solved", True)
    assert hd.dualize(problem).route == "mapped"


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (plugin("hduality_solver"), "plugin mine.*Did you mean 'hduality_solvers'"),
        (plugin("hduality_solvers", SimpleNamespace(name="SCS", solve=print)), "hduality_solvers and mine both"),
        (plugin("hduality_solvers", SimpleNamespace(name="half")), "plugin mine offers.*Solver"),
        (SimpleNamespace(__name__="bare", hduality_solvers=lambda: []), "plugin bare.*@hookimpl"),
    ],
)
def test_a_bad_plugin_is_named_and_changes_nothing(bad, message):
    before = registry().entries()
    with pytest.raises(hd.PluginError, match=message), hd.using_plugin(bad):
        pass
    assert registry().entries() == before
