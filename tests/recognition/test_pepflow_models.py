"""Any PEPFlow model gets the bound that PEPFlow's own solve means."""

import inspect
import json
from functools import partialmethod
from itertools import permutations
from types import SimpleNamespace
from uuid import uuid4

import cvxpy
import numpy as np
import pytest

import pepit_hduality as hd

pf = pytest.importorskip("pepflow")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def clarabel(monkeypatch):
    """PEPFlow cannot name a solver."""
    monkeypatch.setattr(cvxpy.Problem, "solve", partialmethod(cvxpy.Problem.solve, solver="CLARABEL"))


def begun():
    model = pf.PEPBuilder(pf.PEPContext(uuid4().hex).set_as_current())
    return model, model.add_init_point("x_0")


def splitting(steps=(0.3, 0.4), L=2, weights=(1.5, 0.5), prox=True):
    model, x = begun()
    f, h = pf.declare_func(pf.SmoothConvexFunction, "f", L=L), pf.declare_func(pf.ConvexFunction, "h")
    whole = weights[0] * f + weights[1] * h if prox else f
    star, points = whole.set_stationary_point("x_star"), [x]
    model.add_initial_constraint(((x - star) ** 2).le(3, name="radius"))
    for k, step in enumerate(steps, start=1):
        x = x - step * weights[0] * f.grad(x)
        x = (h.proximal_step(x, step * weights[1]) if prox else x).add_tag(f"x_{k}")
        points.append(x)
    model.set_performance_metric(whole(x) - whole(star))
    return SimpleNamespace(model=model, f=f, h=h, x=points, star=star)


def proximal_point():
    model, x = begun()
    h = pf.declare_func(pf.ConvexFunction, "h")
    star = h.set_stationary_point("x_star")
    model.add_initial_constraint(((x - star) ** 2).eq(2, name="radius"))
    model.set_performance_metric(h(h.proximal_step(h.proximal_step(x, 0.7), 1.9)) - h(star))
    return model


def douglas_rachford():
    model, z = begun()
    f, h = (pf.declare_func(pf.ConvexFunction, each) for each in "fh")
    fixed = model.add_init_point("w")
    u = f.proximal_step(fixed, 0.7)
    model.add_initial_constraint(((h.proximal_step(2 * u - fixed, 0.7) - u) ** 2).eq(0, name="fixed"))
    model.add_initial_constraint(((z - fixed) ** 2).le(2, name="radius"))
    for _ in range(3):
        u = f.proximal_step(z, 0.7)
        z = z + (move := h.proximal_step(2 * u - z, 0.7) - u)
    model.set_performance_metric(move**2)
    return model


def linear(transposed=True):
    model, x = begun()
    A = pf.declare_oper(pf.LinearOperator, "A", M=1.5)
    model.add_initial_constraint((x**2).le(2, name="radius"))
    model.set_performance_metric(A((x - 0.3 * A.T(A(x).add_tag("u"))).add_tag("x_1") if transposed else x) ** 2)
    return model


class MonotoneOperator(pf.Operator):
    """Too weak for its name: it asks only about the first sample."""

    def get_interpolation_constraints(self, context=None):
        first, *others = context.oper_to_duplets[self]
        return [((e.output - first.output) * (e.point - first.point)).ge(0, f"at {e.point}") for e in others]


def resolvent():
    model, x = begun()
    A = pf.declare_oper(MonotoneOperator, "A")
    model.add_initial_constraint(((x - A.set_zero_point("x_star")) ** 2).le(2, name="radius"))
    A.add_point_with_output_restriction((x - 0.6 * (u := model.add_init_point("u"))).add_tag("x_1"), u)
    model.set_performance_metric(u**2)
    return model


def constrained(constraint):
    d = splitting(weights=(1, 1), prox=False)
    d.model.init_conditions.append(constraint(d.f.grad(d.x[0]), d.f.grad(d.x[1]), d.x[0] - d.star))
    return d.model


def matrix(sign, rhs):
    return lambda g, h, x: pf.PSDConstraint.make(np.array([[x * x, 3 * g * g], [g * h, h * h]]), sign, rhs, "matrix")


def relaxed(kept, steps=(0.5, 0.5)):
    d = splitting(steps, weights=(1, 1), prox=False)
    pairs = permutations(["star", *range(len(steps) + 1)], 2)
    d.model.set_relaxed_constraints([f"f:x_{i},x_{j}" for i, j in pairs if not kept(i, j)])
    return d.model


def of_the_proof(i, j):
    return i == "star" or j == i + 1


MODELS = {
    "weighted sum": (lambda: splitting().model, True),
    "prox steps, from an equality": (proximal_point, True),
    "linear operator": (linear, False),
    "own class": (resolvent, False),
    "two conditions": (lambda: constrained(lambda g, h, x: (-(g * g)).ge(-0.1, "small")), False),
    "an equality": (lambda: constrained(lambda g, h, x: (g * h).eq(0.2, "angle")), False),
    "a matrix from below": (lambda: constrained(matrix(">>", np.diag([1.0, 0.05]))), False),
    "a matrix from above": (lambda: constrained(matrix("<<", 1.5)), False),
    "equal matrices": (lambda: constrained(matrix("==", np.array([[2, 0.9], [0.2, 0.15]]))), False),
    "relaxed": (lambda: relaxed(of_the_proof), False),
}


def state(model):
    def sizes(table):
        return {key: len(each) if isinstance(each, list) else each for key, each in table.items()}

    parts = {name: sizes(each) if isinstance(each, dict) else len(each) for name, each in vars(model.ctx).items()}
    return pf.get_current_context(), parts, sizes(vars(model)), [*pf.pep_context.GLOBAL_CONTEXT_DICT]


@pytest.mark.parametrize("kind", MODELS)
def test_the_bound_is_pepflows_own(kind):
    build, has_method = MODELS[kind]
    model = build()
    before, result = state(model), hd.worst_case(model)
    assert hd.prove(result).check()
    for framework in ("pepit", "pepflow"):
        validation = hd.cross_validate(result, framework)
        assert (validation.status, validation.own_model) == ("agrees", True)
    assert state(model) == before
    model.ctx.set_as_current()
    pf.Scalar(is_basis=True, tags=["unused"])  # with CVXPY 1.7, PEPFlow cannot solve a model that has no values
    assert (result.bound, result.has_method) == (pytest.approx(model.solve().opt_value, rel=1e-4), has_method)
    assert result.bound != pytest.approx(3 / 3.8, rel=1e-3)  # the bound if `constrained` had no effect
    assert bool(result.problem.relaxed_classes) == (kind in ("own class", "relaxed"))


def test_a_sum_has_its_dual_and_its_tags():
    pair = hd.dualize(splitting().model)
    assert (pair.primal.problem.names.terms, pair.primal.problem.names.condition) == (("f", "h"), "radius")
    assert hd.cross_validate(pair, "pepflow").status == "agrees"
    assert "\n  A: LinearOperator with M = 1.5" in str(hd.worst_case(linear()))
    assert "interpolation(x_star, x_1) of f" in str(hd.worst_case(relaxed(of_the_proof)))


def test_a_fixed_point_may_be_stated_by_a_constraint():
    assert hd.dualize(douglas_rachford()).primal.bound == pytest.approx(2 * (2 / 3) ** 2 / 3)


def test_an_operator_whose_transpose_is_never_used():
    assert hd.worst_case(linear(transposed=False)).bound == pytest.approx(4.5)


def test_a_relaxed_model_has_a_dual_only_if_it_keeps_the_bound():
    with hd.watch() as found:
        (model := relaxed(of_the_proof)).solve()
    for each in (model, found[0]):
        pair, own = hd.dualize(each), hd.worst_case(each)
        assert pair.primal.bound == pytest.approx(own.bound, rel=2e-6)
        assert "may use all the inequalities" in pair.primal.cautions[0]
        assert (len(own.problem.constraints), "upper bound only" in own.cautions[0]) == (6, True)
    assert hd.cross_validate(pair).sides[0].own_model

    model = relaxed(lambda i, j: of_the_proof(i, j) and (i, j) != ("star", 2))
    assert hd.worst_case(model).bound == pytest.approx(model.solve().opt_value, rel=1e-5)
    assert hd.worst_case(model).bound > 1.05 * own.bound
    with pytest.raises(hd.UnsupportedModelError, match=r"relaxed_constraints.clear\(\)"):
        hd.dualize(model)
    model.relaxed_constraints.clear()
    assert hd.dualize(model).primal.bound == pytest.approx(own.bound, rel=2e-6)


def test_relaxing_a_condition_or_an_unknown_name_leaves_the_classes_whole():
    model = MODELS["two conditions"][0]()
    model.set_relaxed_constraints(["small", "f:x_7,x_8"])
    assert hd.from_model(model) == hd.from_model(splitting(weights=(1, 1), prox=False).model)


def test_parameters_come_from_the_solve():
    import sympy

    model = splitting([1 / pf.Parameter("L")] * 2, pf.Parameter("L"), (1, 1)).model
    with pytest.raises(hd.UnsupportedModelError, match="a function that solves it"):
        hd.worst_case(model)
    assert hd.worst_case(lambda: model.solve(resolve_parameters={"L": sympy.S(5) / 2})).bound == pytest.approx(7.5 / 8)


def test_a_solve_in_another_context_is_not_taken_for_the_models():
    model, _ = splitting().model, begun()
    with pytest.raises(hd.UnsupportedModelError, match="another context"):
        hd.worst_case(lambda: model.solve())
    assert hd.worst_case(model).has_method


@pytest.mark.parametrize("seed", range(8))
def test_random_models(seed):
    random = np.random.default_rng(seed)
    L, weights = random.uniform(0.5, 4), random.uniform(0.5, 2, 2).tolist()
    d = splitting((random.uniform(0.2, 1.4, 2) / L / weights[0]).tolist(), L, weights, prox=seed % 2)
    if seed & 2:
        d.model.set_relaxed_constraints(
            [f"f:x_{i},x_{j}" for i, j in permutations(range(3), 2) if random.random() < 0.4]
        )
    if seed & 4:
        d.model.add_initial_constraint((d.f.grad(d.x[0]) ** 2).le(random.uniform(0.1, 1), name="small"))
    result, theirs = hd.worst_case(d.model), d.model.solve().opt_value
    assert (result.bound_lower, result.bound) == pytest.approx((theirs, theirs), rel=1e-4)


def test_the_command_follows_a_script(cli, tmp_path):
    source = "\n".join(map(inspect.getsource, (begun, splitting, relaxed, of_the_proof)))
    (tmp_path / "flow.py").write_text(
        "import sys; sys.modules['mosek'] = None\nimport pepflow as pf\nfrom itertools import permutations\n"
        f"from types import SimpleNamespace\nfrom uuid import uuid4\n{source}"
        "splitting().model.solve()\nrelaxed(of_the_proof).solve_dual()"
    )
    records = json.loads(cli("dualize", tmp_path / "flow.py", "--json", "--no-validate").out)["results"]
    assert ["dual" in each for each in records] == [True, True]
    assert [each["primal"]["bound"] for each in records] == pytest.approx([e["own_value"] for e in records], rel=1e-3)
