"""The identities in docs/theory.md about the best known methods, as rational functions in SymPy.

They are identities of quadratic forms, so scalars can stand for the vectors. Each relation among the letters is solved
for one of them, so nothing is assumed and no square root is left.
"""

import numpy as np
import pytest
from sympy import Symbol, cancel, symbols, together

import pepit_hduality as hd

mu, tau, chi, psi, omega, X, L = symbols("mu tau chi psi omega X L")
x, u, s, y = symbols("x u s y")
nu = 1 - mu


def zero(*expressions):
    return all(cancel(together(each)) == 0 for each in expressions)


def R(l, alpha, gamma):  # noqa: E741
    return alpha / 4 + mu * l + gamma * l**2 / 4


def W(l, rho, gamma, x, u):  # noqa: E741
    return ((u - rho * x) ** 2 - gamma * l**2 * x**2 / 4) / nu


def E(l, rho, alpha, x, u):  # noqa: E741
    return (2 * rho * u - (mu * l + alpha / 2) * x) / nu


def F(l, rho, gamma, x, u):  # noqa: E741
    return ((mu + gamma * l / 2) * u - mu * rho * x) / nu


def constant(letter, tau):
    return {"D": 2 * nu * tau, "S": -2 * mu * tau, "G": 0}[letter]


def criterion(letter, x, s):
    return {"D": (x + s) ** 2, "G": s**2, "S": s**2 + mu / nu * x**2}[letter] / 2


def test_one_step():
    """From l_k = L to l_{k+1} = X, with χ = χ_k and ψ = ψ_{k−1}."""
    L = 2 * X * chi * psi - nu * X
    alpha, gamma = 4 * (chi**2 - L), 4 * (psi**2 - 1 / X)
    assert zero((nu * X + L) ** 2 - X * (alpha + 4 * L) * (1 + gamma * X / 4))
    new = X * psi - chi
    old = (L * new / X + psi * (mu * L + alpha / 2)) / nu
    assert zero(new**2 - R(X, alpha, gamma), old**2 - R(L, alpha, gamma))
    K, M = mu * (2 - mu) + gamma * (L + alpha / 4), alpha / L + 2 * mu
    assert zero(2 * (1 - K) * X - (2 + M) * L - 4 * chi * old)  # so the larger root is the one with old ≥ 0
    next_x, next_u = x - 2 * psi * u / nu - s, u * L / (nu * X) + chi * s
    g = s - mu / nu * next_x
    assert zero(W(X, new, gamma, next_x, next_u) - W(L, old, gamma, x, u) - g * (L * x - X * next_x))
    assert zero(E(X, new, alpha, next_x, next_u) - E(L, old, alpha, x, u) - (X - L) * g)
    assert zero(F(X, new, gamma, next_x, next_u) - F(L, old, gamma, x, u) - (new - old) * g)


def test_the_quadratic_for_the_next_weight():
    alpha, gamma = symbols("alpha gamma")
    K, M, r = mu * (2 - mu) + gamma * (L + alpha / 4), alpha / L + 2 * mu, X / L - 1
    relation = (nu * X + L) ** 2 - X * (alpha + 4 * L) * (1 + gamma * X / 4)
    assert zero(relation - ((1 - K) * X**2 - (2 + M) * L * X + L**2))
    assert zero(relation / L**2 - ((1 - K) * r**2 - (2 * K + M) * r - K - M))
    assert zero((2 + M) ** 2 - 4 * (1 - K) - 4 * (alpha + 4 * L) * R(L, alpha, gamma) / L**2)


@pytest.mark.parametrize("initial", "DGS")
def test_the_start(initial):
    """With l_1 = X; γ is whatever makes ρ_0² = R(l_1), which is the equation l_1 = 1/E_I(γ)."""
    tau = 2 * omega**2 / nu
    alpha, rho = constant(initial, tau), nu * (X - tau * int(initial != "G")) / (2 * omega)
    gamma = 4 * (rho**2 - alpha / 4 - mu * X) / X**2
    end, g = nu / (2 * tau) - gamma / 4, s - mu / nu * x
    assert zero({"D": 1 / X - end, "G": mu / X - end, "S": (1 - tau / X) ** 2 - mu - gamma * tau / 2}[initial])
    held = tau * int(initial == "S")
    assert zero(tau * criterion(initial, x, s) + (held - X) * g * x - W(X, rho, gamma, x, omega * s))
    assert zero(E(X, rho, alpha, x, omega * s) - (X - held) * g + tau * (x + s) * int(initial == "D"))
    if initial == "D":
        assert zero(F(X, rho, gamma, x, omega * s) - (rho - omega) * g + mu * omega * (x + s) / nu)


def the_end(terminal):
    """With l_N = X; α is whatever makes ρ_{N−1}² = R(l_N), which is the equation l_N = E_F′(α)."""
    tau = 2 * omega**2 / nu
    gamma = constant({"D": "G", "G": "D", "S": "S"}[terminal], tau)
    rho = nu * (1 - tau * X * int(terminal != "D")) / (2 * omega)
    alpha, last = 4 * (rho**2 - mu * X) - gamma * X**2, x - 2 * omega * u / nu - s
    end = nu / (2 * tau) - alpha / 4
    assert zero({"D": mu * X - end, "G": X - end, "S": (1 - tau * X) ** 2 - mu - alpha * tau / 2}[terminal])
    left = W(X, rho, gamma, x, u) - criterion(terminal, last, s) / tau
    return tau, alpha, gamma, rho, last, s - mu / nu * last, left


def test_the_end_at_a_distance():
    assert zero(the_end("D")[-1])


def test_the_end_at_a_value():
    tau, _, _, _, last, g, left = the_end("S")
    assert zero(left + g * (X * x - last / tau) - (last - tau * X * x) ** 2 / (2 * nu * tau))


def test_the_end_at_a_gradient():
    tau, alpha, gamma, rho, last, g, left = the_end("G")
    left += X * g * (x - last)
    assert zero(left + E(X, rho, alpha, x, u) * last + alpha / (4 * nu) * last**2)
    a = nu * tau
    held = (2 * omega * F(X, rho, gamma, x, u) - mu * E(X, rho, alpha, x, u)) / (a - mu)
    remainder = left + held * last - (mu + a) * g * last - (mu / nu + tau / 2) * last**2
    assert zero(remainder.subs(X, nu * (1 - tau**2) / (2 * tau)))


def test_the_last_column_from_a_distance_to_a_gradient():
    """P = 2ω√R(l) solves P² = (μ + a·l)² + a² − μ², so t = μ + a·l + P gives both l and P."""
    a, t, v = symbols("a t v")

    def at(t):
        weight, P = ((t - (a**2 - mu**2) / t) / 2 - mu) / a, (t + (a**2 - mu**2) / t) / 2
        h = (a + mu) * a * weight * (2 * mu + a * weight) / (a * (mu + a * weight) + mu * P)
        assert zero(P**2 - 2 * a * R(weight, 2 * a, 2 * a), P - h - a * (a + mu) / t)
        return weight, P, h, (a + mu) / t

    (l0, P0, h0, e0), (l1, P1, h1, e1) = at(t), at(v)
    column = (P1 - P0 - mu * (l1 - l0)) / (a - mu)
    assert zero(column - (l1 - l0) * (h0 + h1) / (P0 + P1), l1 - l0 - column - (e0 - e1))
    first, last = at(a + mu), at(1)
    assert zero(first[0], first[3] - 1, last[3] - mu - a, last[0].subs(a, nu * tau) - nu * (1 - tau**2) / (2 * tau))


def test_the_rate_from_a_gradient_to_a_distance():
    """With μ = root², the weights grow by 1/(1 − root)² in each step; `decay` is (1 − root)^(N − 1)."""
    root, decay = symbols("root decay")
    growth, rest = (1 - root) ** -2, 1 - root**2
    tau = (1 + root) * (1 - root) * decay / (2 * root**2)
    end = rest / (2 * tau * root**2)
    assert zero((rest * growth + 1) ** 2 - 4 * growth, 1 / end / decay**2 - end)


def test_the_first_step_of_a_contraction_from_its_residual():
    rho, image = Symbol("rho"), Symbol("image")
    step = y - (y - image) / (1 - rho**2)
    assert zero((rho * (y - image) / (1 - rho**2)) ** 2 - step**2 - (rho**2 * y**2 - image**2) / (1 - rho**2))


def test_one_step_of_prox_item():
    """From A_k to A_{k+1}, with δ = δ_k, and t for the sum of the step's gradient and subgradient."""
    delta, z, w, t = symbols("delta z w t")
    new = delta**2 / (1 - mu * delta**2)
    old = (nu**2 * new - 2 * delta * (1 + mu)) / (1 + mu + 2 * mu * delta)
    assert zero((nu**2 * new - (1 + mu) * old - 2) ** 2 - 4 * (1 + old) * (1 + mu * old))
    v = z + old / (nu * new) * (w - z)
    next_z, next_w, g = z - delta * t + mu * delta * (v - z), v - t, (t - mu * v) / nu
    moved = old * w - new * next_w
    assert zero((1 + mu * new) * next_z**2 - (1 + mu * old) * z**2 - nu * g * moved)
    assert zero(moved + nu * new * g + 2 * new / delta * next_z)
    assert zero(-nu * delta * g - next_z + (1 - mu * delta) * z)


@pytest.mark.parametrize(("n", "m"), [(1, 0.5), (2, 0.01), (7, 0.1), (20, 0.02)])
def test_the_certificates_of_prox_item_and_its_dual(n, m):
    A = [0.0]
    for _ in range(n):
        A.append(((1 + m) * A[-1] + 2 + 2 * np.sqrt((1 + A[-1]) * (1 + m * A[-1]))) / (1 - m) ** 2)
    A, setting = np.array(A[1:]), hd.Sum(hd.SmoothConvex(1, m), hd.Convex())
    delta, rate = np.sqrt(A / (1 + m * A)), (1 + m * A[-1]) ** -0.5
    c, problem = A[:-1] / (2 * delta[1:]), hd.Problem(hd.catalog("prox-item", n, setting), setting, "DD")
    smooth = (1 - m) / 2 * (np.diag(A[:-1], -1) - np.diag(A))
    proximal = np.diag(c, 1) - np.diag(A / delta + np.append(c * (1 - m * delta[1:]), 0))
    multipliers = np.zeros((problem.calls.size,) * 2)
    for calls, block in zip(problem.calls.groups, (smooth, proximal), strict=True):
        multipliers[np.ix_(calls[:n], calls[:n])] = rate * block
    certificate = hd.Certificate(problem, rate, multipliers)
    assert certificate.check().valid and hd.dual_certificate(certificate).check().valid
    assert not hd.Certificate(problem, 0.999 * rate, multipliers).check().valid
