"""Format versions 2 and 5. The plain samples of version 2 hold one proximal gradient step, whose worst case is 1/4."""

import json
import math
from dataclasses import replace

import pytest

import damage
import pepit_hduality as hd
import small_problems
from small_problems import SMALL, XX, XY
from support import DATA, is_whole

KINDS = ["general-problem", "general-certificate", "general-guarantee", "general-proof"]


def edited(kind, path, change, folder):
    document = node = json.loads((DATA / "v2" / f"{kind}.json").read_text())
    *parents, key = ["content", *path.split(".")]
    for each in parents:
        node = node[each]
    node[key] = change(node[key])
    (folder / "edited.json").write_text(json.dumps(document))
    return folder / "edited.json"


@pytest.mark.parametrize("kind", KINDS)
def test_version_2_files_still_open(kind):
    loaded = hd.load(path := DATA / "v2" / f"{kind}.json")
    assert is_whole(loaded, path)
    problem = getattr(loaded, "problem", loaded)
    assert [each.name for each in problem.oracles] == ["loss", "penalty"]
    assert float((hd.worst_case(problem) if loaded is problem else loaded).bound) == pytest.approx(0.25, rel=1e-6)


@pytest.mark.parametrize("name", ["several metrics", "equality", "zero", "uneven matrix"])
def test_everything_round_trips_bit_for_bit(name, tmp_path):
    result = hd.worst_case(SMALL[name][0])
    for obj in (
        result.problem,
        result.certificate,
        result,
        replace(result, instance=None, ends=(-math.inf, result.bound)),
    ):
        hd.save(obj, tmp_path / "saved.json")
        assert hd.load(tmp_path / "saved.json") == obj


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        ("bound", lambda bound: bound * (1 - 1e-9), "interval"),
        ("bound_lower", lambda _: 0.26, "interval"),
        ("instance", lambda _: None, "interval"),
        ("instance.values", lambda values: [2 * each for each in values], "interval"),
        ("certificate.multipliers", lambda values: [0.99 * each for each in values], "certificate is not valid"),
        ("certificate.weights", lambda _: [], "shapes"),
        ("problem.metrics", lambda _: [[[99, 1.0]]], "not among"),
        ("problem.n_vectors", lambda _: 10**9, "damaged"),
    ],
)
def test_a_changed_file_is_refused(path, change, message, tmp_path):
    with pytest.raises(hd.FileError, match=message):
        hd.load(edited("general-guarantee", path, change, tmp_path))


@pytest.mark.filterwarnings("ignore:The names")
def test_a_huge_certificate_is_refused_before_its_slack_is_built(tmp_path):
    with pytest.raises(hd.LimitError, match="limited to 2000 vectors"):
        hd.load(edited("general-certificate", "problem.n_vectors", lambda _: 50_000, tmp_path))


def test_damaged_names_cost_no_bound(tmp_path):
    with pytest.warns(UserWarning, match="names in this file are damaged"):
        proof = hd.load(edited("general-proof", "problem.description.labels", lambda _: 7, tmp_path))
    assert proof.problem.vector_names[0] == "v_0"


@pytest.mark.parametrize("kind", KINDS[1:])
def test_check_shows_the_bound_and_none_of_the_files_words(kind, cli):
    path = DATA / "v2" / f"{kind}.json"
    text, printed = cli("check", path).out, cli("check", path, "--json").out
    assert "is at most 0.25" in text
    assert json.loads(printed)["exact"]
    for word in ("penalty", "unit ball", "best", "structured"):
        assert word not in text + printed


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_guarantee_is_refused_or_still_true(tmp_path):
    sample = (DATA / "v2" / "general-guarantee.json").read_text()
    problem, opened = hd.load(DATA / "v2" / "general-problem.json"), 0
    for seed in range(200):
        (tmp_path / "damaged.json").write_bytes(damage.damaged(seed, lambda: [sample]))
        try:
            loaded = hd.load(tmp_path / "damaged.json")
        except hd.HDualityError:
            continue
        if loaded.problem == problem:
            opened += 1
            assert loaded.bound_lower - 1e-9 <= 0.25 <= loaded.bound + 1e-9
    assert opened > 5


@pytest.mark.parametrize("kind", KINDS[2:])
def test_version_5_files_still_open(kind):
    loaded = hd.load(path := DATA / "v5" / f"{kind}.json")
    assert is_whole(loaded, path)
    assert (float(loaded.bound), getattr(loaded, "proof", loaded).moved) == (pytest.approx(1), 1)


def test_an_old_proofs_symmetry_is_found_and_verified(cli, tmp_path):
    path = DATA / "v2" / "general-proof-with-a-symmetry.json"
    assert "restore a symmetry" in cli("check", path).out
    assert "prove the result again" in damage.standalone()["verdict"](path.read_bytes())[0]
    assert damage.verdicts(hd.export(hd.load(path), "json").encode(), tmp_path) == (True, True)


def test_an_old_proof_with_a_false_assumption_opens_and_is_not_proved(cli):
    path = DATA / "v2" / "general-proof-with-no-symmetry.json"
    with pytest.warns(UserWarning, match="not proved.*prove it again"):
        proof, result = hd.load(path), cli("check", path)
    assert not proof.check() and "at most" not in str(proof)
    assert (result.status, result.out) == (1, "") and "prove it again" in " ".join(result.err.split())
    assert damage.standalone()["verdict"](path.read_bytes())[0].startswith("REJECTED")


def test_an_old_bound_of_an_unbounded_model_opens_and_is_not_proved(cli):
    loaded = hd.load(path := DATA / "v2" / "general-guarantee-with-no-bound.json")
    assert str(loaded).startswith("Not proved") and "bound holds" not in str(loaded)
    assert (cli("check", path).status, cli("check", path).out) == (1, "")
    assert "suggest, but do not prove" in hd.export(loaded, "latex")


def test_an_old_certificate_that_ignored_a_tiny_coefficient_opens(tmp_path):
    old = hd.GeneralCertificate(small_problems.problem([{XX: 1, XY: 1e-16}], [("ball", {XX: 1, None: -1})]), [1], [1])
    hd.save(old, path := tmp_path / "old.json")
    assert hd.load(path) == old and not old.check()
