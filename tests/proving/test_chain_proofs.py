"""Exact proofs, step by step, under both checkers."""

import json
from fractions import Fraction

import numpy as np
import pytest

import damage
import pepit_hduality as hd
from support import COMBINATIONS, DATA, LASSO, LOPSIDED, is_whole, named, python, setting_of

CONVEX = hd.SmoothConvex()


def verdicts(document, tmp_path):
    """Whether each checker accepts it."""
    return damage.verdicts(json.dumps(document).encode(), tmp_path)


@pytest.mark.parametrize(("kind", "setup"), COMBINATIONS)
def test_an_altered_step_or_weight_is_refused(kind, setup, tmp_path):
    random, setting = np.random.default_rng(COMBINATIONS.index((kind, setup))), setting_of(kind, 0.05)
    momentum = random.uniform(0, 0.05, 5)
    method = hd.Recurrence.from_momentum(momentum, random.uniform(0.7, 1, 5), momentum).method()
    guarantee = hd.worst_case(hd.Problem(method, setting, setup))
    proof = hd.prove(guarantee, stepwise=True)
    assert guarantee.tau_lower <= proof.tau <= guarantee.tau * (1 + 1e-6)
    text = hd.export(proof, "json")
    assert verdicts(json.loads(text), tmp_path) == (True, True)

    def altered(change):
        document = json.loads(text)
        change(document["content"])
        return verdicts(document, tmp_path)

    def shorter_step(content):
        content["problem"]["method"]["recurrence"]["step"][2] *= 0.99

    def no_weight(content):
        max(content["links"], key=lambda link: link[2])[2] = 0.0

    def other_potential(content):
        content["potentials"][2][-1] += 1e3 * max(abs(float(Fraction(each))) for each in content["potentials"][2])

    def lower_rate(content):
        content["tau"] = guarantee.tau_lower * (1 - 1e-6)

    for change in (shorter_step, no_weight, other_potential, lower_rate):
        assert altered(change) == (False, False), change.__name__


def test_the_checkers_agree_on_damaged_proofs(tmp_path):
    outcomes = [damage.verdicts(damage.damaged(seed, damage.sound_chain_proofs), tmp_path) for seed in range(250)]
    assert [seed for seed, (ours, theirs) in enumerate(outcomes) if ours != theirs] == []
    assert 10 < outcomes.count((True, True)) < 150


def test_it_is_a_certificate_of_the_exact_matrix_too():
    proof = hd.prove(hd.worst_case(named("ogm-g", 6, CONVEX, "SG")), stepwise=True)
    whole = hd.Proof.of_matrix(hd.Problem(hd.Method(proof.steps), CONVEX, "SG"), proof.tau, proof.multipliers)
    assert whole.check().valid and not whole.stepwise


@pytest.mark.parametrize(
    ("name", "setting", "setup"),
    [
        ("fista", LASSO, "DS"),
        ("douglas-rachford", hd.Sum(hd.Monotone(), hd.Monotone()), "DG"),
        ("feg", hd.LipschitzMonotone(), "DG"),
    ],
)
def test_sums(name, setting, setup, tmp_path):
    proof = hd.prove(hd.dualize(named(name, 4, setting, setup), search_budget=0), stepwise=True)
    document = json.loads(hd.export(proof, "json"))
    assert verdicts(document, tmp_path) == (True, True)
    rule = document["content"]["dual"]["problem"]["method"]["recurrence"]
    rule["step"][1] = str(Fraction(rule["step"][1]) + Fraction(1, 10**40))
    assert verdicts(document, tmp_path) == (False, False)  # the row condition, or the duality


def test_a_long_proof_is_stepwise_small_and_says_what_it_is_about(cli, tmp_path):
    done = cli(
        "dualize",
        "-m",
        "ogm",
        "-n",
        "60",
        "--prove",
        "--output",
        tmp_path / "a.json",
        "--export",
        f"checker={tmp_path / 'a.py'}",
    )
    assert "exactly the coefficients of the recurrence" in done.out
    assert "this recurrence, and not a rounded matrix" in cli("check", tmp_path / "a.json").out
    assert (tmp_path / "a.json").stat().st_size < 1500 * 60
    checked = python("-I", "-S", tmp_path / "a.py")
    assert checked.returncode == 0 and "not their rounded matrix" in checked.stdout
    assert len((tmp_path / "a.py").read_text().splitlines()) < 500


def test_what_cannot_be_proved_stepwise_says_so():
    guarantee = hd.worst_case(named("obs-f", 9, CONVEX, "DS"))
    with pytest.raises(hd.ProofError, match="stepwise=False"):
        hd.prove(guarantee, stepwise=True)
    assert hd.prove(guarantee, stepwise=False).check().valid
    with pytest.raises(hd.ProofError, match="alone"):
        hd.prove(hd.dualize(LOPSIDED), stepwise=True)


@pytest.mark.parametrize("path", sorted((DATA / "v4").iterdir()), ids=lambda path: path.name)
def test_files_of_version_4_load_whole(path):
    assert is_whole(hd.load(path), path)
