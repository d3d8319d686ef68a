"""Plain optimisers: linear ones are read as their steps, and all others are refused."""

import itertools
import pickle
import random
from contextlib import suppress

import numpy as np
import pytest
from numpy.linalg import norm

import pepit_hduality as hd
from pepit_hduality.methods.named import catalog_problem
from pepit_hduality.registry import registry
from support import random_method, random_momentum, random_sum

SMOOTH, LASSO = hd.SmoothConvex(4), hd.Sum(hd.SmoothConvex(4), hd.Convex())
SETTINGS = [
    hd.SmoothConvex(3), hd.SmoothConvex(3, 0.3), hd.Contraction(0.9), hd.Cocoercive(0.3), hd.Resolvent(2, 0.1),
    hd.Proximal(3), hd.Convex(), hd.Monotone(0.1), hd.LipschitzMonotone(3), hd.Sum(hd.Monotone(), hd.Monotone()),
    hd.Sum(hd.Monotone(), hd.Cocoercive(0.3)), hd.Sum(hd.SmoothConvex(3, 0.1), hd.Convex()),
]  # fmt: skip


def reads_back(problem):
    exec(hd.export(problem, "numpy"), namespace := {})
    return hd.Problem(namespace["method"], problem.setting, problem.setup).method.isclose(problem.method)


@pytest.mark.parametrize("name", [family.name for family in registry().provided("method")])
def test_the_catalogs_exports_read_back(name):
    problems = []
    for setting, n in zip(SETTINGS * 2, [5, 2, 1] * 4 + [2, 26, 3, 1] * 2 + [3, 13, 3, 13], strict=True):
        with suppress(hd.InputError, hd.UnsupportedModelError):  # it is not a method for this setting
            problems.append(catalog_problem(name, n, setting, None))
    assert problems
    assert all(reads_back(each) and reads_back(each.dual()) for each in problems)


@pytest.mark.parametrize("seed", range(12))
def test_random_methods_read_back(seed):
    for method in (random_method(seed, 1 + seed, "cube"), random_momentum(seed, 3 * seed + 1)):
        assert reads_back(hd.Problem(method, SETTINGS[seed % 6], "DG"))
    problem = random_sum(seed, ["DS", "SG", "DG"][seed % 3], oracles=2 + seed % 2, n_steps=1 + seed % 4)
    assert reads_back(problem)
    assert reads_back(problem.dual())


def fista(oracles, x, n, extrapolated=False):
    (gradient, prox), y, t = oracles, x.copy(), 1
    for _ in range(n):
        g = gradient(y)
        g /= -4
        g += y
        z, following = prox(g, 1 / 4), (1 + np.sqrt(1 + 4 * t * t)) / 2
        y, x, t = (1 + (t - 1) / following) * z - (t - 1) / following * x, z, following
    return y if extrapolated else x


def test_rounding_over_a_thousand_steps_is_forgiven_and_leaves_the_recurrence():
    found = hd.Problem(lambda g, x: fista((g, lambda y, _: y), x, 1000), SMOOTH, "DS").method
    assert (found.is_long, found.rule.memory) == (True, 1)
    found = hd.Problem(lambda oracles, x: fista(oracles, x, 110), LASSO, "DS").method
    assert found.is_long
    assert found.isclose(hd.catalog("fista", 110, LASSO))


def test_the_criteria_measure_the_returned_point():
    last = hd.Problem(lambda oracles, x: fista(oracles, x, 3), LASSO, "DS")
    assert last.method.isclose(hd.catalog("fista", 3, LASSO))
    beyond = hd.Problem(lambda oracles, x: fista(oracles, x, 3, extrapolated=True), LASSO, "DD").method
    assert beyond.calls[-3:] == (1, 0, 1)
    oracles = (lambda x: 3 * np.tanh(x), lambda x, step: x / (1 + step))
    assert hd.run(beyond, LASSO, oracles, [2.0]).x == pytest.approx(fista(oracles, np.array([2.0]), 3, True))


def descent(change, n=5):
    """`change` gives the direction from the gradient, the point and a dictionary that lasts for one run."""

    def optimizer(gradient, x):
        state = {"oracle": gradient, "x": x.copy(), "g": 0 * x, "m": 0 * x, "v": 0 * x}
        for k in range(n):
            state["k"], g = k, gradient(x)
            if (direction := change(g, x, state)) is None:
                break
            state.update(x=x.copy(), g=g, m=direction)
            x -= direction / 4
        return x

    return optimizer


def test_a_last_look_at_the_output_is_no_step():
    def optimizer(gradient, x):
        gradient(x := descent(lambda g, *_: g)(gradient, x))
        return x

    assert hd.Problem(optimizer, SMOOTH, "DS").method == hd.catalog("gradient-descent", 5)


def scaled(g, s, decay):
    s["v"] = decay * s["v"] + g * g
    return g / (np.sqrt(s["v"]) + 1e-8)


def backtracked(g, x, s):
    sizes = (t for t in 0.5 ** np.arange(9) if norm(s["oracle"](x - t * g / 4) - g) <= norm(g))
    return next(sizes, 0) * g


RUNS, NOISE = itertools.count(), np.random.default_rng(0)
NONLINEAR = {
    "clipping by norm": lambda g, x, s: g * min(1, 1e30 / (norm(g) + 1e-300)),
    "clipping by value": lambda g, x, s: g.clip(-1e9, 1e9),
    "Adam": lambda g, x, s: 0.9 * s["m"] + scaled(g, s, 0.999),
    "Adagrad": lambda g, x, s: scaled(g, s, 1),
    "sign": lambda g, x, s: np.sign(g),
    "normalised": lambda g, x, s: g / norm(g),
    "restart": lambda g, x, s: g + 0.01 * s["m"] * (np.vdot(g, g + 0.01 * s["m"]) >= 0),
    "restart on growth": lambda g, x, s: g + 0.5 * s["m"] * (norm(g) <= 1e6 * norm(s["g"]) or not s["k"]),
    "backtracking": backtracked,
    "exact line search": lambda g, x, s: g * np.vdot(g, g) / np.vdot(g, g - s["oracle"](x - g)),
    "Barzilai–Borwein": lambda g, x, s: g * (norm(x - s["x"]) / (norm(g - s["g"]) + 1e-12) if s["k"] else 1),
    "Polyak": lambda g, x, s: g * min(1, np.vdot(x, x) / (np.vdot(g, g) + 1e-12)),
    "conjugate gradients": lambda g, x, s: g + np.vdot(g, g - s["g"]) / (np.vdot(s["g"], s["g"]) + 1e-12) * s["m"],
    "tolerance": lambda g, x, s: None if norm(g) < 1e-200 else g,
    "relative tolerance": lambda g, x, s: None if norm(g) < 1e-8 * norm(s["g"]) else g,
    "projection": lambda g, x, s: 4 * (x - (x - g / 4).clip(-1e12, 1e12)),
    "noise": lambda g, x, s: g + 1e-30 * NOISE.normal(size=g.shape),
    "random steps": lambda g, x, s: g * NOISE.uniform(),
    "rare random steps": lambda g, x, s: g * (random.random() > 1e-9),
    "weight decay": lambda g, x, s: g + 1e-13 * x,
    "per coordinate": lambda g, x, s: g * np.linspace(1, 1.001, g.size).reshape(g.shape),
    "by dimension": lambda g, x, s: g / (1 + (g.size > 1000)),
    "by shape": lambda g, x, s: g / g.ndim,
    "state": lambda g, x, s: g * (1 + 1e-11 * next(RUNS)),
    "float32": lambda g, x, s: g.astype(np.float32),
}


@pytest.mark.parametrize("kind", NONLINEAR)
@pytest.mark.parametrize("n", [2, 5])
def test_nonlinear_optimisers_are_refused(kind, n):
    with pytest.raises(hd.UnsupportedModelError, match=r"(not a linear method|global random).* Take th"):
        hd.Problem(descent(NONLINEAR[kind], n), SMOOTH, "DS")


def endless(gradient, x):
    while True:
        with suppress(Exception):
            x -= gradient(x)


def silenced(gradient, x):
    with suppress(BaseException):
        endless(gradient, x)
    return x


@pytest.mark.parametrize(
    ("optimizer", "setting", "message"),
    [
        (endless, SMOOTH, "had not ended after 1000 steps"),
        (silenced, SMOOTH, "had not ended"),
        (descent(lambda g, *_: g, 1002), SMOOTH, "1000 steps"),
        (lambda g, x: None, SMOOTH, "returned None"),
        (lambda g, x: (x - g(x), 1), SMOOTH, "returned a tuple"),
        (lambda g, x: x - g(x.astype(np.float32)), SMOOTH, "gave the oracle an array of float32"),
        (lambda g, x: 1 / 0, SMOOTH, "raised ZeroDivisionError"),
        (lambda g, x: x, SMOOTH, "never called"),
        (lambda g, x: x - g(x), hd.Convex(), r"as prox\(point, step\)"),
        (lambda prox, x: prox(x, 2), hd.Proximal(1), r"as oracle\(point\)"),
        (lambda prox, x: 2 * prox(x, 1) - x, hd.Convex(), "not the last output of the prox"),
        (lambda prox, x: prox(x, -1), hd.Convex(), "must be positive"),
        (lambda prox, x: prox(x, 1 + norm(x)), hd.Convex(), "prox steps or the order"),
    ],
)
def test_a_broken_optimiser_gets_a_clear_error(optimizer, setting, message):
    with pytest.raises(hd.HDualityError, match=message):
        hd.Problem(optimizer, setting, "DS")


def test_every_report_says_that_it_was_a_test(tmp_path):
    state = pickle.dumps((random.getstate(), np.random.get_state()))
    problem = hd.Problem(descent(lambda g, *_: g, 2), SMOOTH, "DS")
    assert state == pickle.dumps((random.getstate(), np.random.get_state()))
    pair = hd.dualize(pickle.loads(pickle.dumps(problem)))
    hd.save(pair, tmp_path / "pair.json")
    results = [problem, problem.dual("DG"), pair, pair.dual, pair.dual.certificate, hd.potential(pair.dual)]
    results += [hd.prove(pair), hd.prove(pair.dual, stepwise=True), hd.load(tmp_path / "pair.json")]
    for result in results:
        for text in (str(result), *(hd.export(result, form) for form in ("numpy", "pepit", "latex"))):
            assert " ".join(text.replace("#", "").split()).count("tested, not proved") == 1
