"""`check` and the standalone checker say what they have verified, and repeat nothing that a file merely claims."""

import json
from fractions import Fraction

import pytest

import pepit_hduality as hd
from damage import standalone
from pepit_hduality.report.summaries import summary
from support import DATA, named

BOAST = "This method is globally optimal."
FREE_TEXT = {"name": BOAST, "solver": BOAST, "notes": [BOAST], "route": "searched"}


def boasting(node):
    if isinstance(node, dict):
        return {key: FREE_TEXT[key] if key in FREE_TEXT else boasting(value) for key, value in node.items()}
    return node


def keys(node):
    return (
        {(key, *rest) for key, each in node.items() for rest in [(), *keys(each)]} if isinstance(node, dict) else set()
    )


@pytest.mark.parametrize("kind", ["certificate", "guarantee", "pair", "proof", "pair-proof"])
def test_free_text_changes_nothing_that_is_printed(kind, cli, tmp_path):
    honest, edited = DATA / "v1" / f"{kind}.json", tmp_path / "edited.json"
    edited.write_text(json.dumps(boasting(json.loads(honest.read_text()))))
    assert BOAST in edited.read_text()
    for options in ([], ["--json"]):
        assert cli("check", edited, *options).out == cli("check", honest, *options).out != ""
    assert standalone()["verdict"](edited.read_bytes()) == standalone()["verdict"](honest.read_bytes())
    assert "y_1 = y_0 − 3 s_0\n  y_2 = y_1 − 2 s_1\n  y_3 = y_2 − s_2\n" in cli("check", edited).out


@pytest.mark.parametrize("kind", ["guarantee", "pair", "proof", "pair-proof"])
def test_json_keeps_its_keys(kind, cli):
    path = DATA / "v1" / f"{kind}.json"
    printed = json.loads(cli("check", path, "--json").out)
    assert (printed["valid"], printed["exact"]) == (True, "proof" in kind)
    assert keys(printed["result"]) >= keys(summary(hd.load(path)))


def test_a_name_comes_from_the_steps_alone(cli, tmp_path):
    ogm = named("ogm", 3, hd.SmoothConvex(), "DS")
    for steps, label, shown in ((ogm.method.steps, "mine", "OGM, N = 3"), (1.01 * ogm.method.steps, "OGM", "N = 3")):
        hd.save(hd.worst_case(hd.Problem(hd.Method(steps, label), ogm.setting, "DS")), tmp_path / "result.json")
        assert f"The method: {shown}\n" in cli("check", tmp_path / "result.json").out


def test_a_lower_end_is_never_above_its_instance(cli, tmp_path):
    document = json.loads((DATA / "v1" / "guarantee.json").read_text())
    document["content"].update(tau=2, tau_lower=1 + 9e-9)
    (tmp_path / "edited.json").write_text(json.dumps(document))
    assert json.loads(cli("check", tmp_path / "edited.json", "--json").out)["result"]["tau_lower"] < 1 + 1e-12
    document["content"].update(tau=1e200)
    (tmp_path / "edited.json").write_text(json.dumps(document))
    assert "Solve it again" in cli("check", tmp_path / "edited.json").err


def test_both_checkers_state_the_steps_the_class_and_the_inequality(cli, tmp_path):
    """One step of 4/3 on 2-smooth convex functions has the constant L / (4h + 2) = 3/11."""
    hd.save(hd.prove(hd.worst_case(hd.Problem([[Fraction(4, 3)]], hd.SmoothConvex(2), "DS"))), tmp_path / "proof.json")
    ours, theirs = (
        cli("check", tmp_path / "proof.json").out,
        standalone()["verdict"]((tmp_path / "proof.json").read_bytes()),
    )
    for words in ("∇f(y_i)/2", "y_1 = y_0 − 4/3 s_0", "2-smooth convex functions", "f(y_1) − f⋆ ≤ 0.272727"):
        assert words in ours
    for words in ("r(y_i) / (2)", "y_1 = y_0 - (4/3) s_0", "with L = 2, mu = 0", "v(y_1) <= 0.272727"):
        assert words in "\n".join(theirs)
    assert json.loads(cli("check", tmp_path / "proof.json", "--json").out)["result"]["exact_steps"][1] == ["4/3", "0"]


def test_a_file_with_no_evidence_is_refused(cli):
    result = cli("check", DATA / "v1" / "problem.json")
    assert (result.status, result.out) == (1, "")
    assert "holds no proof or certificate" in result.err


def test_checker_says_when_it_replaces_a_file(cli, tmp_path):
    assert cli("checker", "-o", tmp_path / "checker.py").err == ""
    assert "Replaced" in cli("checker", "-o", tmp_path / "checker.py").err
    assert (tmp_path / "checker.py").read_text() == cli("checker").out
