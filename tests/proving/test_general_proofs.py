"""Exact proofs for general problems, and both checkers on them."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothStronglyConvexQuadraticFunction
from PEPit.primitive_steps import proximal_step

import damage
import pepit_hduality as hd
from pepit_hduality.kernel.claims import Shifts
from pepit_hduality.kernel.exact import is_semidefinite
from pepit_hduality.registry import registry
from pepit_hduality.solve.rounding.bounds import prove_bound
from pepit_models import example, proximal_gradient
from small_problems import BALL, SMALL, XX, XY, YY, problem
from support import pepit_value

TINY = Fraction(1, 10**40)


@cache
def proof_of(name):
    return hd.prove(hd.worst_case(SMALL[name][0]))


def written(model, bound, by_row, zero_vectors=(), shifts=None, flat=()):
    return hd.Proof(problem=model, stated=bound, by_row=by_row, zero_vectors=zero_vectors, shifts=shifts, flat=flat)


def changed(proof, **changes):
    given = {name: changes.pop(name, getattr(proof, name)) for name in ("weights", "multipliers", "matrix_multipliers")}
    entries = [x for z in given["matrix_multipliers"] for row in z for x in row]
    by_row = [*given["weights"], *given["multipliers"], *entries]
    return replace(proof, stated=changes.pop("bound", proof.bound), by_row=by_row, **changes)


def verdicts(proof, folder):
    return damage.verdicts(hd.export(proof, "json").encode(), folder)


@pytest.mark.parametrize("name", SMALL)
def test_known_bounds_are_proved_and_nothing_less(name, tmp_path):
    proof, exact = proof_of(name), SMALL[name][1]
    assert exact <= proof.bound <= exact + abs(exact) * Fraction(1, 10**6)
    assert verdicts(proof, tmp_path) == (True, True)
    assert hd.load(tmp_path / "proof.json") == proof
    assert verdicts(changed(proof, bound=exact - TINY), tmp_path) == (False, False)


@pytest.mark.parametrize("name", SMALL)
def test_a_leaf_is_fixed_only_where_rounding_broke_a_symmetry(name, cli, tmp_path):
    """As rounded, those two problems are unbounded, so every statement must say what was restored."""
    proof, broken = proof_of(name), name.startswith("broken")
    assert len(proof.zero_vectors + proof.zero_values) == broken
    free = replace(proof, zero_vectors=(), zero_values=(), shifts=Shifts())
    assert verdicts(free, tmp_path) == (not broken, not broken)
    hd.save(proof, path := tmp_path / "proof.json")
    for text in (str(proof), cli("check", path).out, "\n".join(damage.standalone()["verdict"](path.read_bytes()))):
        assert ("moved by up to 1 unit" in text) == broken


def identity(n):
    return np.eye(n, dtype=int).tolist()


@pytest.mark.parametrize("name", ["product", "values", "matrix", "broken symmetry"])
def test_setting_everything_to_zero_proves_nothing(name, tmp_path):
    proof = proof_of(name)
    n, count = len(proof.problem.vector_names), len(proof.problem.value_names)
    nothing = {"bound": 0, "multipliers": [0] * len(proof.multipliers)}
    nothing["matrix_multipliers"] = [np.zeros(np.shape(each)) for each in proof.matrix_multipliers]
    for shifts in (Shifts(), Shifts(identity(n), [()] * n, identity(count))):
        forged = changed(proof, **nothing, zero_vectors=range(n), zero_values=range(count), shifts=shifts)
        assert "symmetry" in forged.check().flaw
        assert verdicts(forged, tmp_path) == (False, False)
    forged = changed(proof, **nothing, zero_values=range(count), shifts=Shifts((), (), identity(count)))
    assert verdicts(replace(forged, flat=list(enumerate(identity(n)))), tmp_path) == (False, False)


@pytest.mark.parametrize(("decay", "is_rounding"), [(2**-52, True), (2**-49, True), (2e-14, False), (1e-13, False)])
def test_only_rounding_is_restored(decay, is_rounding, tmp_path):
    """The metric ‖(1 − decay)·x − y‖² has no bound where ‖x − y‖ ≤ 1."""
    c, distance = 1 - decay, {XX: 1, XY: -2, YY: 1, None: -1}
    model = problem([{XX: c * c, XY: -2 * c, YY: 1}], [("near", distance)])
    proof = written(model, 2, [1, 2], (1,), Shifts([[1, 1]], [()]))
    assert verdicts(proof, tmp_path) == (is_rounding, is_rounding)
    if not is_rounding:
        with pytest.raises((hd.SolverError, hd.UnboundedError)):
            hd.worst_case(model)


def test_a_huge_multiple_of_a_true_symmetry_hides_no_false_one(tmp_path):
    """‖x − y + z‖² is 4 where ‖x − y‖ and ‖z‖ are 1, and would be 1 if z could be set to zero."""
    distance, huge = {XX: 1, XY: -2, YY: 1}, [10**30, 10**30, 1]
    limits = [("near", distance | {None: -1}), ("short", {(2, 2): 1, None: -1})]
    model = hd.GeneralProblem.from_terms("xyz", [], [("sum", distance | {(0, 2): 2, (1, 2): -2, (2, 2): 1})], limits)
    for assumed in (((2,), Shifts([huge], [()])), ((), Shifts(), [(2, huge)])):
        assert verdicts(written(model, 2, [1, 1, 1], *assumed), tmp_path) == (False, False)


def test_multipliers_that_cancel_buy_no_flat_direction(tmp_path):
    model = problem([{XX: 1}], [], [("same", {XX: 1, YY: -1})] * 2)
    forged = written(model, 0, [1, 10**30, -(10**30)], (), Shifts(), [(0, [1, 0])])
    assert verdicts(forged, tmp_path) == (False, False)


def test_a_tilt_must_be_the_one_that_the_values_feel(tmp_path):
    """Adding ⟨c, ·⟩ to a convex function moves its gradient g and its value f at x, but not f − ⟨g, x⟩."""
    model = problem([{0: 1, XY: -1 - 2**-52}], [("gap", {0: 1, XY: -1, None: -1})], values="f")
    for tilt, holds in (([1, 0], True), ([0, 0], False), ([1 + 1e-13, 0], False)):
        proof = written(model, 1, [1, 1], (1,), Shifts([[0, 1]], [[tilt]]))
        assert verdicts(proof, tmp_path) == (holds, holds)


@pytest.mark.parametrize(
    ("name", "changes", "flaw"),
    [
        ("product", {"weights": [0], "multipliers": [0], "bound": 0}, "not an average"),
        ("several metrics", {"weights": [2, -1], "multipliers": [2], "bound": 2}, "not an average"),
        ("product", {"multipliers": [Fraction(1, 2) - TINY]}, "slack"),
        ("values", {"multipliers": [Fraction(1, 3) + TINY, Fraction(1, 3), Fraction(1, 3)]}, "values do not cancel"),
        ("matrix", {"matrix_multipliers": [[[0, -0.5], [-0.5, 0]]], "multipliers": [0], "bound": 0}, "matrix"),
        ("uneven matrix", {"matrix_multipliers": [[[0.5, -1], [-1, 0.5]]], "multipliers": [0.5]}, "matrix"),
    ],
)
def test_each_condition_is_needed(name, changes, flaw, tmp_path):
    false = changed(proof_of(name), **changes)
    assert flaw in false.check().flaw
    assert verdicts(false, tmp_path) == (False, False)
    assert "at most" not in str(false)


def test_only_an_equality_may_have_a_negative_multiplier(tmp_path):
    proof = proof_of("equality")
    assert verdicts(replace(proof, problem=replace(proof.problem, equalities=[False])), tmp_path) == (False, False)


def test_a_false_bound_is_never_proved():
    assert prove_bound(hd.GeneralCertificate(SMALL["product"][0], [1], [0.4])).bound == Fraction(1, 2)
    with pytest.raises(hd.ProofError, match="no combination of the constraints"):
        prove_bound(hd.GeneralCertificate(problem([{0: 1}], [BALL], values="a"), [1], [1]))


def test_a_claim_with_no_room_holds_up_to_rounding_and_a_looser_one_is_proved():
    """−(x − cy)² ≤ 0 is false here, because c² is rounded down. Only the equality keeps it from being a symmetry."""
    c = 2**0.25
    square = c * c if Fraction(c * c) < Fraction(c) ** 2 else c * c - 2**-52

    def claim(looseness):
        line = ("on a line", {XX: 1, YY: -square})
        return hd.worst_case(problem([{XX: -1, (0, 1): 2 * c, YY: -square - looseness}], [], [line]))

    assert (claim(0).bound, claim(0).proof) == (0, None) and 0 < claim(0).doubt < 1e-13
    assert "only up to rounding" in str(claim(0)) and "inequality holds." not in str(claim(0))
    with pytest.raises(hd.ProofError, match=r"rounded another way.*Loosen it"):
        hd.prove(claim(0))
    assert (hd.prove(claim(1e-6)).bound, claim(1e-6).doubt) == (0, 0)
    with pytest.raises(hd.UnboundedError, match="does not hold"):
        claim(-1e-6)


def test_check_repeats_no_name(cli, tmp_path):
    honest = json.loads(hd.export(proof_of("matrix"), "json"))
    words = honest["content"]["problem"]["description"]
    printed = []
    for name in ("x", "globally optimal"):
        words["vector_names"][0] = words["reason"] = words["metric_labels"][0]["name"] = name
        (path := tmp_path / "proof.json").write_text(json.dumps(honest))
        theirs = "\n".join(damage.standalone()["verdict"](path.read_bytes()))
        printed.append([cli("check", path).out, theirs, cli("check", path, "--json").out])
    assert printed[0] == printed[1]
    result = json.loads(printed[0][2])["result"]
    assert (result["bound"], result["metrics"]) == ("2", [[[0, 1.0]]])
    for text in printed[0][:2]:
        assert "is at most 2:" in text
        assert result["fingerprint"] in text
    assert result["fingerprint"] in str(proof_of("matrix"))


def test_the_checkers_agree_on_damaged_proofs(tmp_path):
    outcomes = [damage.verdicts(damage.damaged(seed, damage.sound_general_proofs), tmp_path) for seed in range(400)]
    assert [seed for seed, (ours, theirs) in enumerate(outcomes) if ours != theirs] == []
    assert 25 < outcomes.count((True, True)) < 250


def test_a_proof_that_would_take_hours_is_refused_by_both_checkers(tmp_path):
    many = hd.GeneralProblem.from_terms([f"x_{k}" for k in range(1001)], [], [("metric", {XX: -1})])
    long = hd.Problem(np.eye(201), hd.SmoothConvex(), "DS")
    with pytest.raises(hd.LimitError, match="limited to 1000 vectors"):
        hd.worst_case(many)
    for proof in (written(many, 0, [1]), hd.Proof.of_matrix(long, 1, [[0] * 202] * 202)):
        hd.save(proof, path := tmp_path / "proof.json")
        with pytest.raises(hd.LimitError, match="limited to"):
            hd.load(path)
        assert damage.standalone()["verdict"](path.read_bytes()) == ["REJECTED: the proof is too large"]


@pytest.mark.parametrize(
    "name",
    [
        "composite_convex_minimization/bregman_proximal_point",  # the slack is zero
        "composite_convex_minimization/improved_interior_algorithm",  # flat directions
        "composite_convex_minimization/proximal_gradient_quadratics",  # a matrix inequality with no interior
        "continuous_time_models/gradient_flow_strongly_convex",  # a negative bound
        "monotone_inclusions_variational_inequalities/optimistic_gradient",  # a kernel that no leaf shows
        "potential_functions/accelerated_gradient_method",  # a zero bound, and broken symmetries
        "stochastic_and_randomized_convex_minimization/saga",  # a broken shift of the values
        "unconstrained_convex_minimization/conjugate_gradient",  # equalities
    ],
)
def test_pepits_examples_are_proved_at_its_own_value(name, tmp_path):
    proof = hd.prove(hd.worst_case(model := example(name)))
    assert float(proof.bound) == pytest.approx(pepit_value(model), rel=1e-3 if proof.flat else 1e-4, abs=1e-7)
    assert verdicts(proof, tmp_path) == (True, True)


@pytest.mark.parametrize("seed", range(6))
def test_no_run_exceeds_a_proved_bound(seed):
    """The worst case of a quadratic form on the unit sphere is its largest eigenvalue, at any scale."""
    random = np.random.default_rng(seed)
    form = random.normal(size=(4, 4)) * 10.0 ** random.integers(-12, 12)
    sphere = {(a, a): 1 for a in range(4)} | {None: -1}
    terms = {key: float(c) for key, c in np.ndenumerate(form)}
    proof = hd.prove(hd.worst_case(hd.GeneralProblem.from_terms("wxyz", [], [("form", terms)], [], [("", sphere)])))
    largest = np.linalg.eigvalsh(form + form.T)[-1] / 2
    assert -1e-14 <= (proof.bound - largest) / abs(largest) <= 1e-6


def test_a_model_too_large_for_clarabel_gets_its_margin_from_our_solver(monkeypatch):
    """The given certificate is shrunk until it just fails, and one step's worst case is 1/4."""
    monkeypatch.setattr("pepit_hduality.solve.rounding.search.SMALL_BLOCK", 0)
    monkeypatch.setattr("pepit_hduality.solve.rounding.centring.LARGEST_BLOCK", 0)
    monkeypatch.setattr("pepit_hduality.solve.rounding.search.simplified", lambda *_: None)
    result = hd.worst_case(proximal_gradient(1))
    short = np.where(result.problem.rows.constants == -1, 0.25 - 1e-12, result.certificate.by_row)
    certificate, solver = (
        hd.GeneralCertificate.from_rows(result.problem, short),
        registry().find("solver", "structured"),
    )
    proof = prove_bound(certificate, 0.25, lambda other: solver.solve(other).certificate.by_row)
    assert 0.25 <= proof.bound <= 0.25 * (1 + 1e-6)
    with pytest.raises(hd.ProofError, match="too many to search"):
        prove_bound(certificate)


@pytest.mark.parametrize("seed", range(12))
def test_semidefiniteness_is_decided_at_the_boundary(seed):
    """B·Bᵀ is semidefinite at any rank and scale, and is not once a unit is taken from a direction of its kernel."""
    random, n = np.random.default_rng(seed), 24
    factor = random.integers(-(10**9), 10**9, (n, n - seed % 4)).astype(object) << random.integers(
        0, 90, (n, 1)
    ).astype(object)
    gram = factor @ factor.T
    assert is_semidefinite(gram)
    assert is_semidefinite(gram - np.eye(n, dtype=int)) == (seed % 4 == 0)


def forward_backward_on_a_quadratic(mu, L, radius, steps):
    model = PEP()
    fit = model.declare_function(SmoothStronglyConvexQuadraticFunction, mu=mu, L=L)
    penalty = model.declare_function(ConvexFunction)
    solution, x = (fit + penalty).stationary_point(), model.set_initial_point()
    model.set_initial_condition((x - solution) ** 2 <= radius**2)
    for step in steps:
        before, x = x, proximal_step(x - step / L * fit.gradient(x), penalty, step / L)[0]
    model.set_performance_metric((x - before) ** 2)
    return model


@pytest.mark.parametrize(
    ("mu", "L", "steps"), [(15, 120, (1.32, 2.4)), (0.07, 0.3, (0.9, 1.7)), (11, 730, (1.1, 0.6, 2.1))]
)
def test_a_quadratic_in_a_sum_is_proved_though_its_own_minimiser_is_free(mu, L, steps, tmp_path):
    guarantee = hd.worst_case(forward_backward_on_a_quadratic(mu, L, 40, steps))
    assert guarantee.tight and verdicts(guarantee.proof, tmp_path) == (True, True)
    rescaled = forward_backward_on_a_quadratic(mu / L, 1, 1, steps)
    assert guarantee.bound == pytest.approx(1600 * rescaled.solve(solver="CLARABEL", verbose=0), rel=2e-4)
