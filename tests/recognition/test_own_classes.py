"""A user's own class is answered as it is written, though PEPit drops what it attaches to its function."""

import json
import warnings

import PEPit
import pytest
from PEPit import PEP, Function, functions

import pepit_hduality as hd
from support import pepit_value

pytestmark = pytest.mark.filterwarnings("ignore:PEPit's own solve", "ignore:This is an upper bound")
DROPPED = "never get the .* For PEPit to agree, write self.list_of_class_"

SCRIPT = """
from PEPit import PEP, Function, operators

class Firm(Function):
    def __init__(self, c, **options):
        super().__init__(**options)
        self.c = c

    def add_class_constraints(self):
        for k, (x, u, _) in enumerate(self.list_of_points):
            for y, v, _ in self.list_of_points[:k]:
                self.add_constraint(self.c * (u - v) ** 2 <= (u - v) * (x - y))

pep = PEP()
A = pep.declare_function(Firm, c=0.5, reuse_gradient=True)
root, z = A.stationary_point(), pep.set_initial_point()
pep.set_initial_condition((z - root) ** 2 <= 1)
for _ in range(3):
    z = z - 0.4 * A.gradient(z)
pep.set_performance_metric(A.gradient(z) ** 2)
"""
BOUND = 0.43945311


def firm(script=SCRIPT):
    exec(script, scope := {})
    return scope["pep"]


def capped(add):
    """Descent on a subclass that limits each gradient, in the way that `add` does."""

    class Capped(functions.SmoothConvexFunction):
        def add_class_constraints(self):
            super().add_class_constraints()
            for _, g, _ in self.list_of_points[1:]:
                add(self, 0.09 - g**2)

    pep = PEP()
    f = pep.declare_function(Capped, L=2)
    xs, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - xs) ** 2 <= 3)
    pep.set_performance_metric(f(x - 0.4 * f.gradient(x)) - f(xs))
    return pep


#: Each model as written, and with the advice taken.
MODELS = {
    "own class": (firm, lambda: firm(SCRIPT.replace("add_constraint", "list_of_class_constraints.append"))),
    "subclass": (
        lambda: capped(lambda f, e: f.add_constraint(e >= 0)),
        lambda: capped(lambda f, e: f.list_of_class_constraints.append(e >= 0)),
    ),
    "matrix": (
        lambda: capped(lambda f, e: f.add_psd_matrix([[e]])),
        lambda: capped(lambda f, e: f.list_of_class_psd.append(PEPit.PSDMatrix([[e]]))),
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_the_bound_is_of_the_model_as_written(kind):
    written, mended = MODELS[kind]
    expected = pepit_value(model := mended())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        size = len(hd.worst_case(model).problem.rows)
    model = written()
    for _ in range(3):  # before PEPit's solve, after it, and after another
        with pytest.warns(UserWarning, match=DROPPED):
            result = hd.worst_case(model)
        assert (result.bound, len(result.problem.rows)) == (pytest.approx(expected, rel=1e-5), size)
        assert (pepit_value(model) or 1e9) > 1.1 * expected
    assert "upper bound only" in result.cautions[0]
    validation = hd.cross_validate(result)
    assert (validation.status, validation.own_model) == ("agrees", True)
    assert hd.worst_case(lambda: written().solve()).bound == pytest.approx(expected, rel=1e-5)
    assert hd.worst_case(model).bound == pytest.approx(expected, rel=1e-5)  # after a later PEP()


@pytest.mark.parametrize(("kind", "solved"), [("own class", True), ("subclass", False), ("matrix", False)])
def test_our_wrapper_counts_what_pepit_drops(kind, solved):
    expected, model = pepit_value(MODELS[kind][1]()), MODELS[kind][0]()
    if solved:
        pepit_value(model)
    with hd.replacing_solver():
        with pytest.warns(UserWarning, match=DROPPED):
            first = model.solve(verbose=0)
        assert [first, model.solve(verbose=0)] == pytest.approx([expected] * 2, rel=1e-5)
    assert hd.worst_case(model).bound == pytest.approx(expected, rel=1e-5)


def test_pepit_drops_nothing_from_a_function_that_has_a_constraint_already():
    model = firm(SCRIPT + "A.add_constraint(A.gradient(z) ** 2 <= 9)")
    assert pepit_value(model) == pytest.approx(BOUND)
    assert not hd.worst_case(model).problem.notes


@pytest.mark.parametrize("before", ["", "A.add_constraint(A.gradient(z) ** 2 <= 9)"])
@pytest.mark.parametrize("change", ["A.c = 0.3", "A.add_constraint(A.gradient(z) ** 2 <= 0.1)"])
def test_stale_inequalities_never_count(before, change):
    model = firm(f"{SCRIPT}{before}\npep.solve(solver='CLARABEL', verbose=0)\n{change}")
    with pytest.raises(hd.UnsupportedModelError, match="build the model again"):
        hd.worst_case(model)


def test_a_class_that_is_never_asked_may_restrict_the_model():
    class Near(Function):
        def add_class_constraints(self):
            self.add_constraint((x - xs) ** 2 <= 0.25)

    pep = PEP()
    f = pep.declare_function(functions.SmoothConvexFunction, L=1)
    pep.declare_function(Near)
    xs, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - xs) ** 2 <= 1)
    pep.set_performance_metric(f(x - f.gradient(x)) - f(xs))
    assert hd.worst_case(pep).bound == pytest.approx(0.25 / 6)


def test_deactivated_inequalities_give_an_upper_bound_only():
    model = firm(SCRIPT.replace("Firm, c=", "operators.CocoerciveOperator, beta="))
    pepit_value(model)
    model.list_of_functions[0].list_of_class_constraints[0].deactivate()
    assert hd.worst_case(model).problem.relaxed_classes == ["relaxed CocoerciveOperator"]


@pytest.mark.parametrize("flags", [[], ["--replace-solver"]])
def test_the_command_explains_the_scripts_own_number(flags, cli, tmp_path):
    (tmp_path / "firm.py").write_text(SCRIPT + "pep.solve(solver='CLARABEL', verbose=0)")
    result = cli("worst-case", tmp_path / "firm.py", "--json", "--no-validate", *flags)
    (record,) = json.loads(result.out)["results"]
    assert (record["bound"], record["own_value"]) == (pytest.approx(BOUND), pytest.approx(BOUND) if flags else None)
    assert "in place of self.add_constraint(c)" in (result.err if flags else " ".join(record["cautions"]))
