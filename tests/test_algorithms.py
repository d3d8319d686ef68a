import tracemalloc

import numpy as np
import pytest
from scipy.optimize import minimize

import pepit_hduality as hd
from pepit_hduality.registry import registry
from support import random_method

CATALOG = {each.name: each.kind for each in registry().provided("method")}
SETTINGS = {"function": hd.SmoothConvex(3, 0.03), "operator": hd.Contraction(0.98)}
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])
START = np.array([[1.0, -2.0], [0.5, 3.0], [0.0, 1.0]])


def oracle_of(setting):
    if isinstance(setting, hd.SmoothConvex):
        return lambda y: 0.03 * y + 2 * np.tanh(y - 1)
    return lambda y: 0.98 * np.sin(y) @ TURN + 1


def matrix_form(method, setting):
    points, answers = [START], []
    for row in method.cumulative[1:]:
        answer = oracle_of(setting)(points[-1])
        answers.append((points[-1] - answer if setting.returns_point else answer) / float(setting.answer_unit))
        points.append(START - np.tensordot(row[: len(answers)], answers, 1))
    return np.array(points)


def assert_all_forms_agree(method, setting):
    expected = matrix_form(method, setting)
    result = hd.run(method, setting, oracle_of(setting), START, history=True)
    np.testing.assert_allclose(result.history, expected, rtol=1e-10, atol=1e-10)
    np.testing.assert_array_equal(result.x, result.history[-1])
    exec(hd.export(method, "numpy", setting=setting), scope := {})
    np.testing.assert_allclose(scope["method"](oracle_of(setting), START), expected[-1], rtol=1e-10, atol=1e-10)
    assert hd.recurrence(method).method().isclose(method, 1e-11)


@pytest.mark.parametrize("name", CATALOG)
@pytest.mark.parametrize("n_steps", [1, 2, 5, 100])
def test_catalog_methods_and_their_duals(name, n_steps):
    setting = SETTINGS[CATALOG[name]]
    method = hd.catalog(name, n_steps, setting)
    for each in (method, method.dual()):
        assert_all_forms_agree(each, setting)
        short = hd.recurrence(each)
        assert short.memory == bool(np.tril(each.triangle, -1).any())
        assert short.momentum_form or not short.memory


@pytest.mark.parametrize("setting", [*SETTINGS.values(), hd.Cocoercive(0.5), hd.Resolvent(2), hd.Proximal(0.1)])
@pytest.mark.parametrize("n_steps", [3, 4, 12, 40])
def test_random_dense_methods(setting, n_steps):
    method = random_method(n_steps, n_steps)
    assert_all_forms_agree(method, setting)
    assert n_steps > 12 or hd.recurrence(method).memory == n_steps // 2


def test_as_many_vectors_as_needed():
    ogm, heavy = hd.catalog("ogm", 30).steps, hd.catalog("heavy-ball", 30).steps
    averaged = hd.Method.from_cumulative(np.vstack([np.tri(9, 10), np.linspace(1, 0.1, 10)]))
    for method, memory in ((hd.Method((ogm + heavy) / 2), 2), (averaged, 1)):
        assert hd.recurrence(method).memory == memory
        assert_all_forms_agree(method, SETTINGS["function"])
    assert hd.recurrence(hd.Method(ogm.round(4)), tolerance=1e-3).memory == 1
    read = hd.from_model(hd.to_model(hd.Problem(hd.catalog("ohm", 60), hd.Contraction(), "DG")))
    assert hd.recurrence(read.method.dual()).memory == 1


def test_memory_does_not_grow_with_the_steps():
    method, start = hd.catalog("ogm-g", 100), np.ones(200_000)
    tracemalloc.start()
    hd.run(method, hd.SmoothConvex(), lambda y: 0.5 * y, start)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * start.nbytes


def test_oracles_that_work_in_place_and_other_array_types():
    def halve(y):
        y *= 0.5
        return y

    method, setting = hd.catalog("ohm", 5), hd.Contraction()
    expected = hd.run(method, setting, lambda y: y / 2, 1).x
    for start in (np.ones(3), np.ones(2, "f4"), np.ones((1, 2), complex)):
        result = hd.run(method, setting, halve, start).x
        assert (result.dtype, result.shape) == (start.dtype, start.shape)
        np.testing.assert_allclose(result, expected, rtol=1e-6)
        assert (start == 1).all()


@pytest.mark.parametrize(
    ("oracle", "message"),
    [
        (lambda y: y if y[0] == 1 else y * np.nan, "answer at y_1 is not finite"),
        (lambda y: y[:1], r"shape \(1,\)"),
        (lambda y: None, "object"),
        (lambda y: 1j * y, "complex"),
    ],
)
def test_bad_answers(oracle, message):
    with pytest.raises(hd.OracleError, match=message):
        hd.run(hd.catalog("ogm", 3), hd.SmoothConvex(), oracle, [1, 2])


def test_as_a_method_of_scipy():
    setting, seen = hd.SmoothConvex(4, 1), []
    method, weights = hd.catalog("item-gg", 25, setting), np.array([1.0, 4.0])
    options = {"args": (weights,), "method": hd.scipy_method(method, setting), "callback": seen.append}
    result = minimize(lambda x, w: (w @ (x - 1) ** 2 / 2, w * (x - 1)), [5, 5], jac=True, **options)
    assert (result.success, result.nit, len(seen)) == (True, 25, 25)
    np.testing.assert_array_equal(result.x, hd.run(method, setting, lambda x: weights * (x - 1), [5, 5]).x)
    assert result.fun < 1e-12
    with pytest.raises(hd.InputError, match="jac="):
        minimize(lambda x, w: x @ x, [5, 5], **options)
