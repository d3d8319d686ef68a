import json
import sys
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


def test_a_format_may_read_one_bare_object(tmp_path):
    (path := tmp_path / "step.one").write_text("1.5")
    reader = SimpleNamespace(name="one", suffixes=(".one",), read=lambda data, _: hd.Method([[float(data)]]))
    with hd.using_plugin(plugin("hduality_formats", reader)):
        assert hd.load(path).isclose(hd.Method([[1.5]]))
        reader.read_all = print
        with pytest.raises(hd.PluginError, match="Rename it to read"):
            hd.load(path)


def solver(name):
    return SimpleNamespace(name=name, solve=print)


class Wrapper:
    @hd.hookimpl(wrapper=True)
    def hduality_solvers(self):
        return [*([each for each in offered if each.name != "scs"] for offered in (yield)), [solver("new")]]


class OldWrapper:
    @hd.hookimpl(hookwrapper=True, tryfirst=True)
    def hduality_solvers(self):
        outcome = yield
        kept = [each for offered in outcome.get_result() for each in offered if each.name != "scs"]
        outcome.force_result([kept, [solver("new")]])


@pytest.mark.parametrize("wrapper", [Wrapper, OldWrapper])
def test_a_wrapper_changes_what_the_others_offer(wrapper):
    before = {entry.name: entry.plugin for entry in registry().entries("solver")}
    with hd.using_plugin(wrapper()), hd.using_plugin(plugin("hduality_solvers", solver("later"))):
        inside = {entry.name: entry.plugin for entry in registry().entries("solver")}
    assert inside.pop("new").startswith(wrapper.__name__)
    assert inside | {"scs": "hduality_solvers"} == before | {"later": "mine"}
    assert "scs" not in inside
    assert names("solver") == list(before)


def test_the_other_forms_of_a_hook():
    calls = []

    class Forms:
        @hd.hookimpl(optionalhook=True)
        def hduality_of_a_later_version(self, argument):
            calls.append("optional")

        @hd.hookimpl(specname="hduality_solvers", tryfirst=True)
        def early(self):
            calls.append("early")
            yield solver("early")

        @hd.hookimpl(specname="hduality_solvers", trylast=True, optionalhook=True)
        def late(self):
            calls.append("late")
            return [solver("late")]

    with hd.using_plugin(Forms()):
        assert {"early", "late"} < set(names("solver"))
        assert calls == ["early", "late"]


@pytest.mark.parametrize("body", ["yield", "return [solver('flat'), *(yield)]", "yield; exit(0)", "return; yield"])
def test_a_bad_wrapper_is_named(body):
    module = ModuleType("wrapping")
    vars(module).update(hd=hd, solver=solver, exit=sys.exit)
    exec(f"@hd.hookimpl(wrapper=True)\ndef hduality_solvers(): {body}", vars(module))
    with pytest.raises(hd.PluginError, match="plugin wrapping"), hd.using_plugin(module):
        pass


OFFERING = """
import sys, types, pepit_hduality as hd
@hd.hookimpl
def hduality_solvers():
    return [types.SimpleNamespace(name={}, solve=print)]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put plugins where Python finds installed packages, and have them loaded afresh."""
    modules = []

    def put(**sources):
        for name, source in sources.items():
            modules.append(name)
            (tmp_path / f"{name}.py").write_text(source)
            (folder := tmp_path / f"{name}-1.0.dist-info").mkdir()
            (folder / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
            (folder / "entry_points.txt").write_text(f"[pepit_hduality]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry.cache_clear()

    yield put
    registry.cache_clear()
    for name in modules:
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "source",
    [
        "import sys; sys.exit(0)",
        "import a_missing_library",
        "def (",
        "no_hook = 1",
        "def hduality_solvers(): return []",
        OFFERING.format("sys.exit(0)"),
        OFFERING.format("None"),
        OFFERING.format("'scs'"),
    ],
    ids=["exits", "import", "syntax", "empty", "unmarked", "hook exits", "nameless", "clash"],
)
def test_a_broken_plugin_is_named_and_stops_nothing(source, install, cli, tmp_path, caplog):
    hd.save(hd.closed_form("ogm", 1), tmp_path / "good.json")
    (tmp_path / "junk.json").write_text("{")
    install(faulty=source, sound=OFFERING.format("'sound'"))
    assert cli("check", tmp_path / "junk.json").status == 1
    (warning,) = caplog.records
    assert (warning.levelname, "faulty (faulty 1.0) is left out" in warning.message) == ("WARNING", True)
    assert cli("check", tmp_path / "good.json").status == 0
    listed, broken = cli("plugins").out.split("Broken")
    assert ("(sound 1.0): sound" in listed, "scs" in listed, "faulty" in listed) == (True, True, False)
    assert "faulty" in broken
    with pytest.raises(hd.InputError, match=r"Unknown solver 'its'.*faulty"):
        hd.worst_case(LOPSIDED, "its")


def test_neither_of_two_plugins_wins_a_name(install):
    install(one=OFFERING.format("'same'"), other=OFFERING.format("'same'"))
    with pytest.raises(hd.InputError, match="both provide the solver 'same'"):
        hd.worst_case(LOPSIDED, "same")
    assert set(registry().broken) == {"one", "other"}


def test_a_plugins_printing_stays_out_of_standard_output(install, cli):
    install(chatty="import os; print('hello'); os.write(1, b'from C')" + OFFERING.format("print('hook') or 'chatty'"))
    result = cli("survey", "-m", "ogm", "-n", 1, "--workers", 1, "--json")
    assert json.loads(result.out)["summary"]["same_rate"] == 1
    assert all(each in result.err for each in ("hello", "from C", "hook"))


def test_a_method_that_cannot_be_built_stops_no_report(cli, tmp_path):
    def build(n_steps, setting, rate):
        sys.exit(0)

    needy = SimpleNamespace(name="a-needy", title="needy", setup="DS", kind="function", build=build)
    exiting = SimpleNamespace(**vars(needy) | {"name": "b-exiting", "build": lambda *_: sys.exit(0)})
    hd.save(hd.worst_case(hd.Problem([[1.25]], hd.SmoothConvex(), "DS")), tmp_path / "saved.json")
    with hd.using_plugin(plugin("hduality_methods", needy, exiting)):
        assert "gradient descent" in cli("check", tmp_path / "saved.json").out.lower()
        assert "missing a required argument: 'rate'" in cli("survey", "-m", "a-needy", "--sweep", "pace=1,2").err
