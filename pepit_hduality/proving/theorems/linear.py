"""The search for a Lyapunov function, for a method whose coefficients are constant."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq
from scipy.optimize import brentq

from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.exact import rational
from pepit_hduality.kernel.floats import Array
from pepit_hduality.kernel.loops import Loop, Oracle
from pepit_hduality.kernel.theorems import Argument, State, stages
from pepit_hduality.model.numbers import as_fraction, rounded
from pepit_hduality.proving.cones import THIN
from pepit_hduality.proving.theorems.ansatz import Ansatz, Shape, facts
from pepit_hduality.proving.theorems.states import carried
from pepit_hduality.proving.theorems.sublinear import best_rate

#: A factor is at most this far above the least that its kind of Lyapunov function gives.
ACCURACY = 3e-7


def _slopes(oracle: Oracle, real: bool, count: int) -> Array:
    """Numbers σ for which s = σ·y is in the class: on the real line, or on the edge of a region of the plane."""
    forms, angles = (
        np.array(oracle.forms, dtype=float),
        np.linspace(-math.pi / 2, math.pi / 2, count).clip(-1.5707963, 1.5707963),
    )
    p, q, r, t = forms.T[..., None]
    a, b, c = p * r, p * t + q * r, q * t  # a + b·Re σ + c·|σ|² ≥ 0
    ends = np.array([-x / y for x, y in forms.reshape(-1, 2) if y])
    found = [ends, -(p - 1j * np.tan(angles) * r) / (q - 1j * np.tan(angles) * t + 1e-300)]
    if len(forms) == 2 and np.linalg.det(table := np.hstack([b, c])):
        x, square = np.linalg.solve(table, -a[:, 0])
        found.append(x + np.array([1j, -1j]) * max(square - x * x, 0) ** 0.5)
    if oracle.transpose and oracle.transpose[1] < 0:
        found = [1j * np.linspace(0, ends.max(), count)]
    elif real or oracle.joins == "linear":
        found = [
            ends,
            np.linspace(ends.min(), ends.max(), count) if len(ends) > 1 else ends + np.geomspace(1e-3, 1e9, count),
        ]
    sigma = np.concatenate([np.ravel(each) for each in found]).astype(complex)
    sizes = abs(a) + abs(b * sigma) + abs(c * sigma**2)
    return np.unique(sigma[((a + b * sigma.real + c * abs(sigma) ** 2) >= -1e-14 * sizes).all(axis=0)])


def slowest(loop: Loop, real: list[bool]) -> float:
    """The largest factor on oracles s = σ·y, with σ on a grid: the square of a round's spectral radius."""
    mirrors = {each.transpose[0]: o for o, each in enumerate(loop.oracles) if each.transpose and each.transpose[0] != o}
    own = [o for o in range(len(loop.oracles)) if o not in mirrors]
    count = 2 * int(2 + 100 ** (1 / len(own)) / 2) + 1
    grids = np.meshgrid(*(_slopes(loop.oracles[o], real[o], count) for o in own))
    sigma = {o: each.reshape(-1, 1) for o, each in zip(own, grids, strict=True)}
    sigma |= {o: sigma[each] for o, each in mirrors.items()}
    names, calls = sorted(carried(loop, tail=False)), {call.answer: call for call in loop.body.calls}
    vectors = {name: each + 0 * sigma[0] for name, each in zip(names, np.eye(len(names)), strict=True)}

    def vector(name: str) -> Array:
        return vectors[name] if name in vectors else sigma[calls[name].oracle] * vectors[calls[name].point]

    with np.errstate(all="ignore"):
        for name, terms in loop.body.lines.items():
            prox = [each for each in terms if each in calls and calls[each].point == name]
            given = sum(float(c) * vector(each) for each, c in terms.items() if each not in prox)
            vectors[name] = given / (1 - sum(float(terms[each]) * sigma[calls[each].oracle] for each in prox))
        rounds = np.stack([vector(name.removesuffix("'")) for name in names], axis=1)
    return float(abs(np.linalg.eigvals(rounds[np.isfinite(rounds).all(axis=(1, 2))])).max() ** 2)


def _decimal(value: float) -> Any:
    return rational(Fraction(rounded(value, 7)))


def contraction(loop: Loop, state: State, neighbours: bool, least: float, most: float = 1.0) -> Argument:
    """With the least factor, which is known to be at least `least`. `ProofError` if none below `most` is found."""
    chain = stages(loop, state)
    chosen = [[*facts(each.run, neighbours, True)] for each in chain]

    def proved(factor: Any, exactly: bool = False) -> Argument:
        return best_rate(Ansatz(loop, state, chain, chosen, Shape(0), factor), exactly)

    @cache
    def margin(factor: float) -> float:
        """Positive if a step can contract so. The start is left out: with no rate, its own room would count."""
        ansatz = Ansatz(loop, state, chain[1:], chosen[1:], Shape(0), _decimal(factor))
        cones = ansatz.cones()
        with suppress(ProofError):
            cones.impose([{ansatz.rate[0][0]: fmpq(1), cones.one: fmpq(-1)}])
            cones.interior(0.01)
            return cones.margin
        return float(np.clip(cones.margin, -1, -THIN))

    exact, above = as_fraction(least, 1e-13), least + ACCURACY * max(least, 0.01)
    if exact and exact.denominator <= 10**4:
        with suppress(ProofError):
            return proved(rational(exact), exactly=True)
    with suppress(ProofError):
        return proved(_decimal(above))
    if not (above < (top := most - 10 * ACCURACY) and margin(top) > 0):
        raise ProofError("no factor below 1 has one" if most == 1 else "no factor is better")
    if margin(above) < 0:
        above = brentq(margin, above, top, xtol=ACCURACY, disp=False)
    for more in ACCURACY * 4.0 ** np.arange(9):
        with suppress(ProofError):
            if (factor := _decimal(above + more)) < fmpq(1):
                return proved(factor)
    raise ProofError("each Lyapunov function found fails once it is rounded to fractions")
