"""An export states what is known of its object: no more, and no less."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import pepit_hduality as hd
from support import LOPSIDED, named, random_method


@pytest.mark.parametrize("format", ["latex", "latex-fragment", "numpy"])
@pytest.mark.parametrize(
    "method", [*(hd.catalog(name, 3) for name in ("ohm", "ogm", "feg", "douglas-rachford")), random_method(0, 8)]
)
def test_a_bare_method_has_no_class(method, format):
    text = hd.export(method, format)
    assert not [word for word in ("smooth", "convex", "Setting", "nabla") if word in text]


def test_a_given_class_is_stated():
    assert "2-smooth convex" in hd.export(hd.catalog("ogm", 3), "latex", setting=hd.SmoothConvex(2))


@pytest.mark.parametrize("format", ["latex", "latex-fragment", "numpy", "pepit"])
def test_cautions_go_with_the_bound(format):
    pair = hd.dualize(LOPSIDED)
    wide = replace(pair.dual, ends=(pair.dual.tau / 2, pair.dual.tau), notes=("It stalled.\nraise SystemExit",))
    for each in (wide, replace(pair, dual=wide)):
        text = hd.export(each, format)
        assert "Caution: The interval is wide" in text and "Caution: It stalled. raise" in text
    assert "Caution" not in hd.export(pair, format)
    upper = hd.worst_case(named("feg", 2, hd.LipschitzMonotone(1), "DG"))
    for each in (upper, upper.certificate, hd.prove(upper), hd.potential(upper)):
        assert "Caution: This is an upper bound only" in hd.export(each, format)


def test_exported_code_runs_in_double_precision():
    exec(hd.export(hd.catalog("ogm", 3), "numpy"), module := {})
    assert module["method"](lambda y: y / 3, np.ones(2, np.float16)).dtype == np.float64


ONE_ORACLE = [
    (hd.SmoothConvex(2, 0.2), "SG"),
    (hd.SmoothConvex(2, 0.2), (hd.Criterion([[0.2, 0], [0, 0]], 2), hd.Criterion([[0, 2], [2, -8]]))),
    (hd.Contraction(0.9), "GD"),
    (hd.Cocoercive(2), "DG"),
    (hd.LipschitzMonotone(3), "DG"),
    (hd.Resolvent(2, 0.1), "GG"),
    (hd.Proximal(0.5, 1), "SG"),
    (hd.Proximal(0.5, 1), "DS"),
]


@pytest.mark.parametrize(("setting", "setup"), ONE_ORACLE)
@pytest.mark.parametrize("method", [hd.Method([[0]]), hd.catalog("ogm", 1), hd.catalog("feg", 3), random_method(0, 8)])
def test_the_pepit_script_of_one_oracle_has_its_worst_case(method, setting, setup):
    problem = hd.Problem(method, setting, setup, initial_bound=2, scale=3)
    exec(hd.export(problem, "pepit"), module := {})
    assert module["wc_method"](verbose=-1)[0] == pytest.approx(hd.worst_case(problem).bound, rel=1e-4)


def test_small_coefficients_are_exported():
    exec(hd.export(hd.Method([[1e-14], [0.5, 1]]), "numpy"), module := {})
    assert module["COEFFICIENTS"] == [[1e-14], [1]]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_name_compiles(tmp_path):
    name = "".join(map(chr, [*range(32, 0x460), *range(0x2010, 0x2030), *range(0x2200, 0x2270), 0x6B69]))
    hd.save(hd.Method([[1.5]], name), tmp_path / "name.tex")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "name.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace", text=True)
    assert result.returncode == 0, result.stdout
    assert r"\v{S}\ensuremath{\lambda}\textbar{}\%" in hd.export(hd.Method([[1.5]], "Šλ|%"), "latex")


@pytest.mark.parametrize("memory", [2, 5])
def test_a_recurrence_of_one_oracle_is_exported_as_it_runs(memory):
    random, setting = np.random.default_rng(memory), hd.Contraction(0.9)
    step, use, decay, gain = (random.uniform(-0.3, 0.6, (40, *[memory] * rank)) for rank in (0, 1, 2, 1))
    method, start = hd.Recurrence(step, use, decay / memory, gain).method(), np.array([1.0, -2])
    exec(hd.export(method, "numpy", setting=setting), module := {})
    assert "COEFFICIENTS" in module
    assert module["method"](np.sin, start) == pytest.approx(hd.run(method, setting, np.sin, start).x, rel=1e-10)
