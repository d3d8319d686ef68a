import json
import runpy

import pytest

import pepit_hduality as hd
from support import ROOT, python

pf = pytest.importorskip("pepflow")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESCENT = """
import pepflow as pf
model = pf.PEPBuilder(pf.PEPContext("descent").set_as_current())
f = pf.SmoothConvexFunction(is_basis=True, tags=["f"], L=pf.Parameter("L"))
xs, x = f.set_stationary_point("x_star"), model.add_init_point("x_0")
model.add_initial_constraint(((x - xs) ** 2).le(4, name="initial_condition"))
model.set_performance_metric(f((x - f.grad(x) / f.L).add_tag("x_1")) - f(xs))
"""


def test_ogm_is_dualized_and_confirmed_by_both_frameworks(capsys):
    scope = runpy.run_path(str(ROOT / "examples" / "ogm_pepflow.py"))
    printed = capsys.readouterr().out
    for words in ("The dual is OGM-G", "PEPFlow (CLARABEL): agrees", "PEPit (CLARABEL): agrees"):
        assert words in printed

    context = scope["model"].ctx

    def state():
        tables = (pf.pep_context.GLOBAL_CONTEXT_DICT, pf.registry.REGISTERED_FUNC_AND_OPER_DICT)
        return pf.get_current_context(), len(context.vectors), len(context.scalars), *map(dict, tables)

    before = state()
    hd.cross_validate(hd.dualize(scope["model"]), "pepflow")
    assert state() == before
    assert before[0] is context


def test_refusals():
    exec(DESCENT, scope := {})
    with pytest.raises(hd.UnsupportedModelError, match="Parameter"):
        hd.from_model(scope["model"])
    scope["model"].set_relaxed_constraints(["f:x_0,x_1"])
    with pytest.raises(hd.UnsupportedModelError, match="relaxes"):
        hd.from_model(lambda: scope["model"].solve(resolve_parameters={"L": 3}))
    with pytest.raises(hd.UnsupportedModelError, match="cannot state"):
        hd.to_model(hd.Problem([[1]], hd.Contraction(), "DG"), "pepflow")


def test_what_changes_the_solve_is_named():
    def model():
        exec(DESCENT.replace('pf.Parameter("L")', "1"), scope := {})
        assert hd.from_model(scope["model"]).n_steps == 1
        return scope["model"], scope["f"]

    restricted, _ = model()
    restricted.init_conditions[0].dual_ge(5)
    assert "restricts multipliers" in hd.worst_case(restricted).cautions[0]
    restricted, _ = model()
    restricted.add_dual_val_constraint("f:x_0,x_1", "==", 0)
    assert "restricts multipliers" in hd.worst_case(restricted).cautions[0]
    plain, f = model()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(f), "get_interpolation_constraints", lambda *_: [])
        with pytest.raises(hd.UnsupportedModelError, match="get_interpolation_constraints was replaced"):
            hd.from_model(plain)


def test_an_unlicensed_mosek_is_named_and_the_advice_works(cli, tmp_path, monkeypatch):
    pytest.importorskip("mosek")
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "none.lic"))
    script = DESCENT + "model.solve(resolve_parameters={'L': 3})"
    (tmp_path / "descent.py").write_text(script)
    result = cli("worst-case", tmp_path / "descent.py", "--no-validate")
    assert (result.status, "MOSEK is installed without a valid licence" in result.err) == (1, True)
    (tmp_path / "descent.py").write_text("import sys; sys.modules['mosek'] = None  # as if uninstalled\n" + script)
    result = cli("worst-case", tmp_path / "descent.py", "--no-validate", "--json")
    assert (result.status, json.loads(result.out)["results"][0]["own_value"]) == (0, pytest.approx(2, rel=1e-3))


def test_the_command_follows_a_script_with_parameters(tmp_path):
    """PEPFlow names no solver, so its own solve fails where MOSEK is installed with no licence."""
    ending = "import contextlib\nwith contextlib.suppress(Exception):\n    model.solve(resolve_parameters={'L': 3})"
    (tmp_path / "descent.py").write_text(DESCENT + ending)
    result = python("-m", "pepit_hduality", "dualize", tmp_path / "descent.py", "--json", "--framework", "pepflow")
    (record,) = json.loads(result.stdout)["results"]
    assert record["primal"]["bound"] == pytest.approx(3 * 4 / 6)
    assert record["validations"][0]["status"] == "agrees"
