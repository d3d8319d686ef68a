"""What can be written of a general result, and what cannot."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import pepit_hduality as hd
from pepit_models import proximal_gradient
from small_problems import SMALL


@pytest.fixture(scope="module")
def guarantee():
    model = proximal_gradient()
    model.list_of_performance_metrics[0].set_name("gap $\\input{x}\n%")
    return hd.worst_case(model)


def test_latex_has_the_bound_and_the_multipliers_under_the_users_names(guarantee):
    text = hd.export(guarantee, "latex")
    assert float(re.search(r"\\le ([0-9.]+)\.\n", text)[1]) == pytest.approx(1 / 8, rel=1e-6)
    assert float(re.search(r"\\text\{unit ball\}\$ & \$([0-9.]+)", text)[1]) == pytest.approx(1 / 8, rel=1e-6)
    assert "of penalty" in text and "rational arithmetic" in text and "\\input" not in text


def test_latex_of_a_proof_and_of_a_matrix_inequality():
    text = hd.export(hd.prove(hd.worst_case(SMALL["matrix"][0])), "latex")
    assert "rational arithmetic" in text and "\\text{root}" in text and "Z_{i,j}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_it_compiles(guarantee, tmp_path):
    hd.save(guarantee, tmp_path / "bound.tex")
    subprocess.run(["pdflatex", "-halt-on-error", "bound.tex"], cwd=tmp_path, check=True, capture_output=True)


def test_a_wrong_certificate_is_not_published(guarantee):
    text = hd.export(replace(guarantee.certificate, multipliers=guarantee.certificate.multipliers / 2), "latex")
    assert "suggest, but do not prove" in text and "rational arithmetic" not in text
    with pytest.raises(hd.ProofError, match="not proved"):
        hd.export(replace(guarantee.proof, stated=guarantee.proof.bound / 2), "latex")


@pytest.mark.parametrize("format", ["numpy", "pepit", "csv", "tsv", "npy", "mat"])
def test_there_are_no_steps_to_write(guarantee, format, tmp_path):
    with pytest.raises(hd.InputError, match=r'no steps to write.*"json" or "latex"'):
        hd.save(guarantee, tmp_path / "steps", format)
    assert not list(tmp_path.iterdir())


def test_the_advice_works(guarantee, tmp_path):
    hd.save(guarantee, tmp_path / "bound.json")
    assert hd.load(tmp_path / "bound.json").bound == guarantee.bound
    assert "EMBEDDED" in hd.export(hd.prove(guarantee), "checker")
