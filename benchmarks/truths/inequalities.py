"""Tests of an inequality, such as the decrease of a potential, and searches for a cycle.

A test has no constants, so its worst case is 0 if the inequality holds, and unbounded if it fails on any run.
"""

from fractions import Fraction

from PEPit import functions, operators
from PEPit import primitive_steps as primitive

from truths.cases import UNBOUNDED
from truths.drawing import contraction, descend


def _margin(d, least=-12):
    """How far a constant is moved from the best one: either way, or not at all."""
    return d.pick("side", -1, 0, 1) * d.magnitude("margin", (least, -1), (-2, -1))


def _test(d, excess, shortfall):
    """The inequality says excess ≤ 0. It fails if `shortfall`, relative to its terms, is positive."""
    return d.case(excess, UNBOUNDED if shortfall > 0 else 0, hairline=0 < shortfall < 1e-14)


def claimed_contraction(d):
    """D₊ ≤ cD holds just when c is at least the `contraction`."""
    L = d.unit("L")
    mu, h = L * d.between("mu/L", 0.01, 0.6), d.step(L, 2.2)
    f, best = d.declare(functions.SmoothStronglyConvexFunction, L=L, mu=mu), contraction(h, mu, L)
    solution, c = d.solution(f), float(best) + _margin(d)
    x = d.point(solution)
    return _test(d, (descend(f, x, h, 1) - solution) ** 2 - c * (x - solution) ** 2, best - Fraction(c))


def claimed_descent(d):
    """A step gains cG just when c ≤ h(1 − hL/2), which is the gain on Lx²/2."""
    L = d.unit("L")
    f, h = d.declare(d.pick("class", functions.SmoothConvexFunction, functions.SmoothFunction), L=L), d.step(L, 1.5)
    best = Fraction(h) * (1 - Fraction(h) * Fraction(L) / 2)
    x, c = d.point(), float(best) * (1 + _margin(d))
    return _test(d, f(descend(f, x, h, 1)) - f(x) + c * f.gradient(x) ** 2, Fraction(c) / best - 1)


def claimed_potential(d):
    """With hL < 1, tF + D/2 does not grow if t grows by at most h: the usual proof of the rate 1/N.

    If t grows by h(1 + δ), then on a Huber function of slope s the potential grows by δhs|x| + O(s²).
    """
    L = d.unit("L")
    f, h = d.declare(functions.SmoothConvexFunction, L=L), d.step(L, 0.99)
    solution, t, growth = d.solution(f), h * d.pick("k", 0, 1, 10), h * (1 + _margin(d, -4))
    x = d.point(solution)
    y = descend(f, x, h, 1)
    change = t * (f(y) - f(x)) + growth * (f(y) - f(solution)) + ((y - solution) ** 2 - (x - solution) ** 2) / 2
    return _test(d, change, Fraction(growth) / Fraction(h) - 1)


def claimed_firmness(d):
    """For a resolvent, ‖Ju − Jv‖² + c‖(u − Ju) − (v − Jv)‖² ≤ ‖u − v‖² just when c ≤ 1: try a constant J."""
    A, h = d.declare(d.pick("class", operators.MonotoneOperator, functions.ConvexFunction)), d.unit("h")
    u, v, c = d.point(), d.point(), 1 + _margin(d)
    x, y = (primitive.proximal_step(each, A, h)[0] for each in (u, v))
    return _test(d, (x - y) ** 2 + c * ((u - x) - (v - y)) ** 2 - (u - v) ** 2, c - 1)


def cycles(d):
    """How near heavy ball can return to two distinct first points. The metric is never positive.

    With hL ≥ 2(1 + b), the parabola with hλ = 2(1 + b) alternates between x and −x, which gives 0 for an even period.
    The lower end is that run's value on the nearest parabola of the class.
    """
    L, b, period = d.unit("L"), d.between("momentum", 0, 0.9), d.pick("period", 2, 3, 4, 5, 6)
    f, h = d.declare(functions.SmoothConvexFunction, L=L), 2 * (1 + b) * d.between("reach", 0.8, 1.3) / L
    first, second, r2 = d.point(), d.point(), d.unit("R") ** 2
    d.model.set_initial_condition((second - first) ** 2 >= r2)

    def miss(start, gradient, h, b):
        before, x = start
        for _ in range(period):
            before, x = x, x - h * gradient(x) + b * (x - before)
        return -((before - start[0]) ** 2) - (x - start[1]) ** 2

    curvature = min(Fraction(L), 2 * (1 + Fraction(b)) / Fraction(h))
    low = miss((1, -1), curvature.__mul__, Fraction(h), Fraction(b)) * Fraction(r2) / 4
    return d.case(miss((first, second), f.gradient, h, b), low, 0, size=r2, no_dual=True)
