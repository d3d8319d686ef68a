"""Fragments of LaTeX go into a paper as they are."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pepit_hduality as hd
from loops import traced_descent
from pepit_models import proximal_gradient
from support import LASSO, LOPSIDED, named
from system_models import builders


def general():
    model = proximal_gradient()
    model.list_of_constraints[0].set_name("a_long_name_" * 12)
    return hd.worst_case(model)


RESULTS = {
    "ogm": lambda: hd.dualize(named("ogm", 14, hd.SmoothConvex(2), "DS")),
    "fista": lambda: hd.dualize(named("fista", 4, LASSO, "DS")),
    "differ": lambda: hd.prove(hd.dualize(LOPSIDED)),
    "two-runs": lambda: hd.dualize(builders("Davis-Yin DD", 2, np.random.default_rng(1), 0.1)[0]()),
    "errors": lambda: hd.dualize(builders("errors DS", 2, np.random.default_rng(1), 0.1)[0]()),
    "general": general,
}


@cache
def result(name):
    return RESULTS[name]()


@cache
def fragment(name):
    return hd.export(result(name), "latex-fragment")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "preamble",
    [r"\usepackage{amsmath,longtable}", r"\usepackage{amsmath,amsthm,longtable}\newtheorem{theorem}{Theorem}"],
)
def test_a_paper_takes_them_all(preamble, tmp_path):
    body = "".join(map(fragment, RESULTS))
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}")
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace", text=True)
    assert done.returncode == 0, done.stdout
    assert not re.findall(r"Overfull.*|.*undefined.*|.*multiply.*", done.stdout)
    assert r"\section" not in body


@pytest.mark.parametrize("name", [each for each in RESULTS if each != "general"])
def test_a_pair_has_both_sides_and_each_symbol_has_one_meaning(name):
    text = fragment(name)
    assert [text.count(rf"\begin{{{each}}}") for each in ("hdmethod", "theorem", "proof")] == [2, 3, 3]
    heads = [{*re.findall(r"\$([^$]*_[^$]*)\$", line)} for line in re.findall(r"(.*)\\hline(?!\\endhead)", text)]
    tabled = [each for head in heads for each in head]
    assert len(tabled) == len({*tabled})
    letters = r"(?:\\bar\{)?(?:\\(?:alpha|beta|gamma|delta|eta|zeta|xi|rho|lambda|nu|kappa|sigma|theta)|\b[abc])\}?_k"
    assert {*re.findall(letters, text)} <= {*tabled}
    assert not re.search(r"dual method|times 1\b|A_3", text)


def test_the_link_says_what_the_evidence_shows():
    assert r"same rate: $\bar c = 4\,c$" in fragment("ogm")  # L/(2θ²) and 2L/θ²
    pair = hd.dualize(LOPSIDED)
    assert pair.same_rate is False
    relation = rf"but $\bar c {'>' if pair.dual.bound > pair.primal.bound else '<'} c$"
    assert relation in hd.export(pair, "latex") and relation in fragment("differ")
    wide = replace(result("fista").dual, ends=(0, result("fista").dual.tau))
    assert "same rate" not in hd.export(replace(result("fista"), dual=wide), "latex")


def test_proved_numbers_are_printed_and_have_one_spelling():
    constants = re.findall(r"≤ ([\d.]+)", str(result("differ")))
    assert constants == re.findall(r"\\le ([\d.]+)", fragment("differ"))
    for name in ("differ", "ogm"):
        assert re.findall(r"\\le ([\d.]+)", fragment(name)) == re.findall(r"Put \$C = ([\d.]+\d)", fragment(name))


def test_labels_take_a_prefix():
    method = hd.catalog("ogm", 30)
    labels = re.findall(r"\\(?:label|ref)\{(.*?)\}", hd.export(method, "latex-fragment", prefix="mine"))
    assert {*labels} == {"mine:method", "mine:table-1"}
    with pytest.raises(hd.InputError, match="letters, digits"):
        hd.export(method, "latex", prefix="a}b")
    with pytest.raises(hd.InputError, match="has none"):
        hd.export(method, "csv", prefix="mine")


def test_the_command_takes_a_prefix(cli, tmp_path):
    asked = "worst-case", "--method", "ogm", "-N", 2, "--no-validate"
    assert not cli(*asked, "--prefix", "mine", "--export", tmp_path / "a.tex", "--export", tmp_path / "a.csv").status
    assert r"\label{mine:theorem}" in (tmp_path / "a.tex").read_text()
    assert "Add --export FILE.tex" in cli(*asked, "--prefix", "mine").err
    assert "letters, digits" in cli(*asked, "--prefix", "a}b", "--export", "latex").err


@pytest.mark.parametrize(("name", "mu"), [("optista", 0), ("prox-item", 0.2)])
def test_a_prox_that_stands_apart_prints_as_published(name, mu):
    """The printed lines, run by hand with the printed table, are the method."""
    setting = hd.Sum(hd.SmoothConvex(2, mu), hd.Convex())
    problem = hd.Problem(hd.catalog(name, 4, setting), setting, "DD" if mu else "DS")
    text, w = str(problem), "w_k" if mu else "z_k"
    assert (
        "  w_k = z_k + d_k (y_k − z_k)\n" * bool(mu)
        + (
            f"  z_(k+1) = prox_(c_k h)({w} − c_k ∇f(y_k))\n"
            f"  x_(k+1) = y_k + (z_(k+1) − {w})/(2 c_k)\n"
            "  y_(k+1) = x_(k+1) + a_k (x_(k+1) − x_k) + b_k (x_(k+1) − y_k)\n"
        )
        in text
    )
    oracles = (lambda y: np.array([0.3, 1.7]) * y - 1, lambda v, t: np.sign(v) * (abs(v) - t / 2).clip(0))
    x = y = z = start = np.array([3.0, -2.0])
    for _, a, b, c, *d in np.loadtxt(text.splitlines()[-4:]):
        z = oracles[1]((w := z + sum(d) * (y - z)) - c * oracles[0](y), c)
        ahead = y + (z - w) / (2 * c)
        x, y = ahead, ahead + a * (ahead - x) + b * (ahead - y)
    assert y == pytest.approx(hd.run(problem.method, setting, oracles, start).x, abs=1e-4)


def test_a_traced_optimiser_has_its_caution():
    def ista(oracles, x):
        return oracles[1](x - oracles[0](x), 1)

    pair = hd.dualize(hd.Problem(ista, LASSO, "DS"))
    for each in (pair, pair.dual, pair.dual.certificate, pair.dual.problem, hd.prove(pair), hd.potential(pair)):
        assert hd.export(each, "latex-fragment").count("tested, not proved") == 1


def test_a_theorem_about_a_traced_optimiser_has_its_caution():
    text = hd.export(hd.theorem(traced_descent), "latex-fragment", prefix="gd")
    assert "tested, not proved" in text and r"\begin{theorem}\label{gd:theorem}" in text
