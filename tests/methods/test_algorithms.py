import tracemalloc

import array_api_strict as strict
import numpy as np
import pytest
from scipy.optimize import minimize

import pepit_hduality as hd
from pepit_hduality.registry import registry
from support import random_method

CATALOG = {each.name: each.kind for each in registry().provided("method") if each.setting is None}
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
        (lambda y: (1.0, y, y), "tuple"),
        (lambda y: (y, 1.0), r"oracle\(x\)\[0\]"),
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


@pytest.mark.parametrize("start", [2.0, [2.0], [1.0, 2.0], np.eye(2), strict.ones(2)])
def test_an_oracle_that_also_returns_the_value(start):
    def oracle(y):
        return 0.5, y

    method = hd.Method([[0.5]])
    with pytest.raises(hd.OracleError, match=r"\(value, gradient\).*pass lambda x: oracle\(x\)\[1\]"):
        hd.run(method, hd.SmoothConvex(), oracle, start)
    result = hd.run(method, hd.SmoothConvex(), lambda x: oracle(x)[1], start)
    np.testing.assert_array_equal(np.asarray(result.x), np.asarray(start) / 2)


def test_a_tuple_of_coordinates_is_a_gradient():
    assert hd.run([[0.5]], hd.SmoothConvex(), lambda y: (y[0], 2 * y[1]), [2, 2]).x.tolist() == [1, 0]


@pytest.mark.parametrize("in_place", [True, False])
@pytest.mark.parametrize("setting", SETTINGS.values())
def test_the_arrays_library_device_and_type_are_kept(setting, in_place, monkeypatch):
    """On this device, any conversion to NumPy raises. JAX's arrays are the ones that cannot change in place."""
    device = strict.Device("device1")
    start = strict.asarray(START, dtype=strict.float32, device=device)
    if not in_place:
        for name in ("__isub__", "__iadd__", "__imul__", "__setitem__"):
            monkeypatch.delattr(type(start), name)
        monkeypatch.setattr("pepit_hduality.methods.arrays.is_writeable_array", lambda _: False)
    for method in (hd.Method(np.eye(3)), hd.catalog("ogm", 5), random_method(0, 4), random_method(0, 8)):
        result = hd.run(method, setting, lambda y: strict.sin(y) / 2, start, history=True)
        expected = hd.run(method, setting, lambda y: np.sin(y) / 2, START, history=True)
        for ours, theirs in ((result.x, expected.x), (result.history, expected.history), (start, START)):
            assert (ours.dtype, ours.device) == (strict.float32, device)
            np.testing.assert_allclose(np.asarray(ours.to_device(strict.Device("CPU_DEVICE"))), theirs, atol=1e-5)


def test_whole_numbers_and_bad_values_in_another_library():
    method, setting = hd.Method([[0.5]]), hd.SmoothConvex()
    assert hd.run(method, setting, lambda y: [1], strict.asarray([2])).x[0] == 1.5
    with pytest.raises(hd.InputError, match="finite numbers"):
        hd.run(method, setting, lambda y: y, strict.asarray([strict.nan]))
    with pytest.raises(hd.OracleError, match="NoneType"):
        hd.run(method, setting, lambda y: None, strict.ones(2))


@pytest.mark.parametrize("method", ["BFGS", hd.scipy_method(hd.catalog("ogm-g", 6), hd.SmoothConvex(2))])
def test_counts_and_scalars_are_as_with_scipys_own_method(method):
    calls, seen = [], []

    def value(x):
        calls.append("fun")
        x -= 1
        return x**2 / 2 + x**4 / 100  # of shape (1,)

    def gradient(x):
        calls.append("jac")
        x -= 1
        return float(x[0] + x[0] ** 3 / 25)

    def watch(intermediate_result):
        seen.append(intermediate_result.fun)

    result = minimize(value, 3, jac=gradient, method=method, callback=watch)
    assert (result.nfev, result.njev, result.nit) == (calls.count("fun"), calls.count("jac"), len(seen))
    assert all(isinstance(each, float) for each in [result.fun, *seen])
    assert (result.x.shape, result.jac.shape, result.success) == ((1,), (1,), True)
    assert result.x == pytest.approx(1, abs=0.1)
    short = minimize(value, 3, jac=gradient, method=method, options={"maxiter": 1})
    assert (short.nit, short.success, short.status) == (1, False, 1)
    stopped = minimize(value, 3, jac=gradient, method=method, callback=lambda x, intermediate_result=0: next(iter([])))
    assert (stopped.nit, stopped.success, stopped.status) == (1, False, 99)
    with pytest.raises((ValueError, hd.OracleError), match=r"objective.* must return"):
        minimize(lambda x: (x @ x, 2 * x), [1, 2], jac=lambda x: 2 * x, method=method)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: hd.Method.from_schedule([1] * n),
        lambda n: hd.Recurrence.from_schedule([1] * n).method(),
        lambda n: hd.Recurrence.from_momentum(0.1, [1] * n).method(),
        lambda n: hd.Recurrence(*np.ones((4, 2 * n)), calls=(0, 1) * n, prox=(0, 1) * n).method(),
        lambda n: hd.catalog("ista", n),
        lambda n: hd.catalog("fista", n),
    ],
)
def test_the_limit_on_steps(make):
    assert make(10_000).n_steps == 10_000
    with pytest.raises(hd.LimitError, match="N = 10001 is past the limit of 10000"):
        make(10_001)


def test_only_an_extragradient_step_is_two_calls():
    method = hd.catalog("feg", 10_000)
    assert hd.Problem(method, hd.LipschitzMonotone(1), "DG").dual().n_steps == len(hd.recurrence(method).step) == 19_999
    with pytest.raises(hd.LimitError, match="limit of 10000"):
        hd.Problem(method, hd.SmoothConvex(), "DG")


@pytest.mark.parametrize(
    ("name", "n", "setting", "start", "answers", "solution"),
    [
        ("ogm-g", 300, hd.SmoothConvex(), np.float16, np.float16, 1),
        ("gradient-descent", 3, hd.SmoothConvex(), np.float16, np.float64, 1),
        ("ogm", 50, hd.SmoothConvex(), np.float64, np.float16, 1),
        ("item", 60, hd.SmoothConvex(1, 0.1), np.float32, np.float32, 1),
        ("ogm", 20, hd.SmoothConvex(), np.float32, np.float32, 1e6),
        ("fista", 50, hd.Sum(hd.SmoothConvex(), hd.Convex()), np.float16, np.float16, 1),
    ],
)
def test_too_low_a_precision_is_refused(name, n, setting, start, answers, solution):
    def run(start, answers):
        oracles = (lambda y: ((y - solution) / 3).astype(answers), lambda y, step: y)[: len(setting.parts)]
        return hd.run(hd.catalog(name, n, setting), setting, oracles, np.full(4, solution - 1, start))

    with pytest.raises(hd.LimitError, match=r"In float(16|32), rounding is too coarse.*float64"):
        run(start, answers)
    assert abs(run(float, float).x - solution).max() < 0.5


@pytest.mark.parametrize("name", ["gradient-descent", "ogm", "ogm-g", "silver"])
def test_single_precision_serves_where_it_is_enough(name):
    method, slopes = hd.catalog(name, 63), np.linspace(0, 1, 200, dtype=np.float32)
    single, double = (
        hd.run(method, hd.SmoothConvex(), lambda y: slopes * (y - 1), np.zeros(200, each)).x for each in ("f4", "f8")
    )
    assert single.dtype == np.float32 and np.linalg.norm(single - double) < 1e-3 * np.linalg.norm(double - 1)
