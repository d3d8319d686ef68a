"""The identities in docs/theory.md about the nine maps, in exact arithmetic, on seeded sums."""

from fractions import Fraction
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_mat

import pepit_hduality as hd
from pepit_hduality.registry import registry
from support import SETUPS

TAU = Fraction(2, 3)


def draw(random, *shape):
    return np.frompyfunc(Fraction, 2, 1)(random.integers(-40, 41, shape).astype(object), 7)


def solution(rows, right, random):
    """Any z with rows·z = right."""
    free = rows.shape[1] - len(rows)
    square = np.vstack([rows, draw(random, free, rows.shape[1])])
    return inverse(square) @ np.append(right, draw(random, free))


def inverse(matrix):
    entries = fmpq_mat([[fmpq(*Fraction(each).as_integer_ratio()) for each in row] for row in matrix]).inv().entries()
    return np.array([Fraction(int(each.p), int(each.q)) for each in entries]).reshape(matrix.shape)


def eye(n, *others):
    return np.eye(n, *others, dtype=int).astype(object)


def P(n):
    return np.tri(n, dtype=int)[:, ::-1].astype(object)


def U(n):
    return np.vstack([-np.ones((1, n - 1), dtype=int), eye(n - 1)])


def random_case(seed):
    """Rounds of calls in random orders. Blocks with equal row sums and equal column sums meet both conditions."""
    random = np.random.default_rng(seed)
    count, n = 1 + seed % 3, 4
    calls = np.concatenate([random.permutation(count) for _ in range(n)])
    blocks, steps = [np.flatnonzero(calls == o) for o in range(count)], np.zeros((len(calls),) * 2, dtype=object)
    common = np.tril(draw(random, n, n), -1)
    for rows in blocks:
        for columns in blocks:
            block = common.copy()
            block[2:, :2] += draw(random, 1)[0] * np.array([[1, -1], [-1, 1]])
            steps[np.ix_(rows, columns)] = block
    ell, q = abs(draw(random, count)) / 5, abs(draw(random, count)) / 5 + Fraction(1, 9)
    return random, SimpleNamespace(steps=steps, blocks=blocks, ell=ell, q=q, n=n)


def dual_of(case):
    blocks = [len(case.steps) - 1 - each[::-1] for each in case.blocks]
    return SimpleNamespace(**{**vars(case), "steps": case.steps[::-1, ::-1].T, "blocks": blocks})


def trajectory(case, z):
    """From z = (g, y_in), which may be a matrix. Each of g, x, s and y has an entry for each oracle."""
    size = len(case.steps)
    y, s, x, latest = [None] * size, [0 * z[-1]] * size, [None] * size, [z[-1]] * len(case.blocks)
    for k in range(size):
        o = next(o for o, block in enumerate(case.blocks) if k in block)
        y[k] = latest[o] = latest[o] - sum(h * each for h, each in zip(case.steps[k], s, strict=True))
        x[k] = (y[k] - case.ell[o] * z[k]) / (1 + case.ell[o] * case.q[o])
        s[k] = z[k] + case.q[o] * x[k]
    g, x, s, y = (np.array([[each[k] for k in block] for block in case.blocks]) for each in (z, x, s, y))
    return SimpleNamespace(g=g, x=x, s=s, y_in=z[-1], y_out=y[0, -1], r=s[:, -1].sum(axis=0), rho=s[:, 0].sum(axis=0))


def slack(case, run, setup, multipliers):
    def criterion(letter, point, total, end):
        value = (case.ell * run.s[:, end] ** 2 + case.q * run.x[:, end] ** 2).sum()
        return {"D": point**2, "G": total**2, "S": value}[letter] / 2

    ends = TAU * criterion(setup[0], run.y_in, run.rho, 0) - criterion(setup[1], run.y_out, run.r, -1) / TAU
    return ends + sum(g @ each @ x for g, each, x in zip(run.g, multipliers, run.x, strict=True))


def stars(M, setup):
    targets = TAU * (setup[0] == "S") * eye(len(M))[0] - (setup[1] == "S") / TAU * eye(len(M))[-1]
    return -M.sum(axis=1), targets - M.sum(axis=0)


def cancel(M, setup):
    a, b = stars(M, setup)
    return M + np.outer(a, b) / max(a.sum(), b.sum())


def reduced(M, setup):
    """K."""
    K = (
        cancel(M, setup)
        if "D" not in setup
        else M[:-1, :-1] - np.outer(M[:-1, -1], M[-1, :-1]) / M[-1, -1]
        if setup[1] == "D"
        else M
    )
    return K - TAU * (setup[0] == "S") * np.outer(*[eye(len(K))[0]] * 2)


def image(M, setup):
    def D(K):
        return inverse(P(len(K)) @ K @ P(len(K)))

    def pad(K):
        return eye(n, n - 1) @ K @ eye(n - 1, n)

    n, K = len(M), reduced(M, setup)
    first, last, a = eye(n)[0], eye(n)[-1], -K.sum(axis=1)
    if setup == "GS":
        F = D((K + np.outer(a, last))[1:, 1:])
        return pad(F + np.outer(F @ P(n - 1) @ (TAU * a - last)[1:], first[:-1]))
    if setup == "SD":
        return U(n) @ D(K) @ U(n).T - np.outer(U(n) @ inverse(K @ P(n - 1))[:, 0] + last / TAU, last)
    if setup in ("DD", "GG", "GD"):
        return (
            U(n) @ D(K) @ U(n).T
            if setup == "DD"
            else pad(D(K[1:, 1:]) if setup == "GG" else D(K[::-1, ::-1])[::-1, ::-1])
        )
    F = D(K)
    return (
        F - np.outer(F.sum(axis=1), first) * (setup[1] == "S") - np.outer(F[:, -1] + last / TAU, last) * (setup == "SS")
    )


def random_multipliers(random, case):
    return [draw(random, case.n, case.n) - 30 * eye(case.n) for _ in case.blocks]


@pytest.mark.parametrize("seed", range(3))
def test_the_three_pairings(seed):
    random, case = random_case(seed)
    one, two = (trajectory(each, draw(random, len(case.steps) + 1)) for each in (case, dual_of(case)))
    n, ends = case.n, eye(case.n, case.n - 1)

    def paired(middle):
        return sum(one.g[o] @ middle @ two.x[o] - one.x[o] @ middle @ two.g[o] for o in range(len(case.blocks)))

    assert paired(inverse(P(n))) == one.r * two.y_in - one.y_in * two.r
    assert paired(ends @ inverse(P(n - 1)) @ U(n).T) == one.y_out * two.rho - one.y_in * two.r
    assert paired(ends @ inverse(P(n - 1)[::-1, ::-1]) @ ends.T) == one.rho * two.y_out - one.y_out * two.rho


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("seed", range(3))
def test_the_duals_slack_is_the_methods_plus_squares(setup, seed):
    random, case = random_case(seed)
    n, size, multipliers = case.n, len(case.steps) + 1, random_multipliers(random, case)
    dual, free = trajectory(dual_of(case), draw(random, size)), trajectory(case, eye(size) * Fraction(1))
    sign = 1 if setup == "GD" else -1
    rows, right = (
        [free.rho if setup[0] == "G" else free.y_in],
        [sign * (dual.r if setup[0] == "D" else dual.y_out) / TAU],
    )
    for M, g, given in zip(multipliers, free.g, dual.g, strict=True):
        K = reduced(M, setup)
        if setup[1] == "D":
            rows += [*(K.T @ g[:-1]), M[:, -1] @ g]
            right += [
                *(inverse(P(n - 1)[::-1, ::-1]) @ given[:-1] if setup == "GD" else inverse(P(n - 1)) @ U(n).T @ given),
                0,
            ]
        elif setup[0] == "G":
            a = -K.sum(axis=1)
            rows += [*((K + np.outer(a, eye(n)[-1]))[1:, 1:].T @ U(n).T @ g)]
            rows += [a @ g] * (setup == "GS")
            right += [*(inverse(P(n - 1)) @ given[:-1]), *[0] * (setup == "GS")]
        else:
            rows, right = [*rows, *(K.T @ g)], [*right, *(inverse(P(n)) @ given)]
    run = trajectory(case, solution(np.array(rows), right, random))

    Z = (case.ell * (run.s[:, -1] + TAU * dual.s[:, 0]) ** 2 + case.q * (run.x[:, -1] + TAU * dual.x[:, 0]) ** 2).sum()
    Y = (case.ell * (1 + case.ell * case.q) * (dual.s[:, -1] + TAU * run.s[:, 0]) ** 2).sum()
    squares = {"G": (run.r + TAU * dual.y_in) ** 2, "S": Z, "D": (run.y_out - sign * TAU * dual.rho) ** 2}[setup[1]]
    squares += Y * (setup in ("SS", "SD"))
    images = [image(M, setup) for M in multipliers]
    ours = slack(case, run, setup, [M if "D" in setup else cancel(M, setup) for M in multipliers])
    assert 2 * TAU * (slack(case, dual, str(hd.Setup(setup).dual()), images) - ours) == squares
    plugin = registry().find("certificate map", setup).apply(multipliers[0].astype(float), float(TAU))
    np.testing.assert_allclose(plugin, images[0].astype(float), atol=1e-12)


@pytest.mark.parametrize("setup", ["GG", "GS", "SG", "SS"])
@pytest.mark.parametrize("seed", range(3))
def test_cancelling(setup, seed):
    random, case = random_case(seed)
    z, multipliers, nu = (
        draw(random, len(case.steps) + 1),
        random_multipliers(random, case),
        draw(random, len(case.blocks)),
    )
    nu, delta, run = nu - nu.sum() / len(nu), draw(random, 1)[0], trajectory(case, z)
    d, shifted, extra = delta - case.ell * nu, z - delta * eye(len(z))[-1], 0
    for o, (block, M) in enumerate(zip(case.blocks, multipliers, strict=True)):
        (a, b), gamma = stars(M, setup), case.q[o] * d[o] - nu[o]
        m, shifted[block] = max(a.sum(), b.sum()), z[block] + gamma
        extra += m * (gamma + a @ run.g[o] / m) * (d[o] - b @ run.x[o] / m)
        extra -= abs(b.sum() - a.sum()) / 2 * (case.ell[o] * nu[o] ** 2 + case.q[o] * d[o] ** 2)
    cancelled = slack(case, run, setup, [cancel(M, setup) for M in multipliers])
    assert slack(case, trajectory(case, shifted), setup, multipliers) == cancelled + extra


def test_dropping_an_index_with_a_zero_pivot_can_lose_the_slack(monkeypatch):
    monkeypatch.setitem(globals(), "TAU", Fraction(2))
    case = SimpleNamespace(steps=eye(3, 3, -1), blocks=[np.arange(3)], ell=np.array([Fraction(1)]), q=np.array([0]))
    M = np.array([[-1, 0, 0], [Fraction(5, 8), Fraction(-1, 3), -1], [-1, 1, 0]])

    def is_semidefinite(case, setup, multipliers):
        def at(z):
            return slack(case, trajectory(case, z), setup, [multipliers])

        form = sympy.Matrix([[at(u + v) - at(u) - at(v) for u in eye(4)] for v in eye(4)])
        return all(form.extract(rows, rows).det() >= 0 for k in range(1, 5) for rows in combinations(range(4), k))

    assert is_semidefinite(case, "DD", M)
    assert not is_semidefinite(dual_of(case), "GG", U(3) @ inverse(P(2) @ M[:2, :2] @ P(2)) @ U(3).T)
    for setup in ("DD", "SD", "GD"):
        with pytest.raises(hd.SingularCertificateError, match="last column"):
            hd.dual_certificate(hd.Certificate(hd.Problem(np.eye(2), hd.SmoothConvex(), setup), 2, M.astype(float)))
