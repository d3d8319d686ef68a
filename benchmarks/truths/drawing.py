"""Seeded parameters, and the ways of writing one model that cannot change its answer."""

import math
from fractions import Fraction
from random import Random

from PEPit import PEP, Expression, Point
from PEPit import primitive_steps as primitive

from truths.cases import UNBOUNDED, Case


class Draw:
    """One model under construction. A third of all models keep to ordinary scales."""

    def __init__(self, seed, ordinary=False):
        self.random, self.model, self.drawn = Random(seed), PEP(), {}
        self.ordinary = self.random.random() < 1 / 3 or ordinary

    def note(self, name, value):
        self.drawn[name + "'" * sum(each.rstrip("'") == name for each in self.drawn)] = value
        return value

    def pick(self, name, *options):
        chosen = self.random.choice(options)
        self.note(name, getattr(chosen, "__name__", chosen))
        return chosen

    def between(self, name, low, high):
        return self.note(name, self.random.uniform(low, high))

    def magnitude(self, name, wide, ordinary):
        """A number with its exponent in one of two ranges. Half are round, as people type them."""
        low, high = ordinary if self.ordinary else wide
        value = 10 ** self.random.uniform(low, high)
        if self.random.random() < 0.5:
            value = min(max(float(f"{value:.0e}"), 10.0**low), 10.0**high)
        return self.note(name, value)

    def unit(self, name):
        """A constant that has a unit, such as L or a radius."""
        return self.note(name, 1.0) if self.random.random() < 0.25 else self.magnitude(name, (-15, 15), (-0.3, 0.5))

    def binary(self, name):
        """Often 1, or else a power of two: multiplying by it rounds nothing."""
        reach = 1 if self.ordinary else 30
        return self.note(name, 2.0 ** self.random.randint(-reach, reach)) if self.random.random() < 0.3 else 1.0

    def steps(self, most=5):
        return self.note("N", self.random.randint(1, min(most, 3) if self.ordinary else most))

    def curvatures(self):
        """μ and L, with μ/L from 1e-9 to 0.999."""
        L = self.unit("L")
        if self.random.random() < 0.6:
            return L * self.magnitude("mu/L", (-9, -0.3), (-1.3, -0.3)), L
        return L * (1 - self.magnitude("1-mu/L", (-3, -0.3), (-0.5, -0.2))), L

    def step(self, L, most=1.0):
        """A step size up to most/L, which is 1/L in two cases of five if that is allowed."""
        usual = most >= 1 and self.random.random() < 0.4
        return self.note("hL", 1.0 if usual else self.random.uniform(0.05, 1) * most) / L

    def declare(self, kind, **parameters):
        return self.model.declare_function(kind, **parameters)

    def solution(self, f):
        """A zero of the gradient of a class that translations preserve. It may as well be the origin."""
        if self.pick("solution", "free", "free", "free", "origin") == "free":
            return f.stationary_point()
        origin = self.origin()
        f.add_point((origin, self.origin(), Expression()))
        return origin

    def origin(self):
        return Point(is_leaf=False, decomposition_dict={})

    def point(self, near=None):
        """Any point: a leaf, a multiple of one, or an offset from another point."""
        leaf, factor = self.model.set_initial_point(), self.binary("leaf")
        free = leaf if factor == 1 else factor * leaf
        return near + free if near is not None and self.pick("offset", False, False, False, True) else free

    def limit(self, quantity, bound, reached=False):
        """Ask that quantity ≤ bound, or quantity = bound if a worst case is known to have `reached` it."""
        factor = self.binary("condition")
        left, right = factor * quantity, factor * bound
        form = self.pick("form", "<=", "<=", "<=", ">=", "==" if reached else "<=")
        self.model.set_initial_condition({"<=": left <= right, ">=": -left >= -right, "==": left == right}[form])
        return Fraction(bound)

    def start(self, centre, reached=False):
        """A point within a radius of the centre, and that radius squared."""
        x = self.point(centre)
        return x, self.limit((x - centre) ** 2, self.unit("R") ** 2, reached)

    def case(self, metrics, low, high=None, size=0, **known):
        """Finish the model. The worst case of its least metric is `low`, or between that and `high`."""
        factor = self.binary("metric")
        for metric in metrics if isinstance(metrics, list) else [metrics]:
            self.model.set_performance_metric(factor * metric)
        low, high = (factor * float(each) for each in (low, low if high is None else high))
        assert low <= high or math.isclose(low, high, rel_tol=1e-13), self.drawn
        known.setdefault("no_dual", low == high and abs(low) == UNBOUNDED)
        return Case(self.model, min(low, high), high, size=factor * float(size), drawn=self.drawn, **known)


def descend(f, x, h, n):
    """The point after n gradient steps."""
    for _ in range(n):
        x = x - h * f.gradient(x)
    return x


def forward_backward(f, g, x, h, n):
    """The point after n proximal gradient steps."""
    for _ in range(n):
        x = primitive.proximal_step(x - h * f.gradient(x), g, h)[0]
    return x


def contraction(h, *curvatures):
    """The largest (1 − hλ)², exactly.

    A gradient step multiplies the difference of two points by I − hH, where H is symmetric with its spectrum in
    [μ, L]. So this bounds the growth of a squared distance in one step, and λx²/2 attains it at every step.
    """
    return max((1 - Fraction(h) * Fraction(each)) ** 2 for each in curvatures)


def criterion(name, f, x, solution):
    """D, G or F at x."""
    return (x - solution) ** 2 if name == "D" else f.gradient(x) ** 2 if name == "G" else f(x) - f(solution)


def on_parabola(name, curvature):
    """That criterion at x = 1 for λx²/2."""
    return {"D": 1, "G": Fraction(curvature) ** 2, "F": Fraction(curvature) / 2}[name]
