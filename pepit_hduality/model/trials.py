"""Running a user's `optimizer(oracle, start)` on answers of our choice, and recording where it goes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pepit_hduality.errors import HDualityError, InputError, LimitError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.method import MAX_RECURRENCE_STEPS, MAX_STEPS
from pepit_hduality.model.numbers import positive
from pepit_hduality.model.settings import Setting, Term
from pepit_hduality.model.sums import Nonsmooth

_ADAPTIVE = "Adaptive or per-coordinate steps, clipping, restarts, line searches, projections and float32 do that."
_STOPPING = "Weight decay, projections, noise, normalised steps and tests for convergence do that."


@dataclass(frozen=True)
class Trial:
    """One question to an optimiser.

    Attributes:
        answer: The normalised s, from the call's number, its oracle, the given point and the normalised prox step.
        causes: What commonly fails it.
    """

    what: str
    start: Array
    answer: Callable[[int, int, Array, float], Array]
    causes: str = _ADAPTIVE

    def __str__(self) -> str:
        return f"on {self.what}, from a start of shape {self.start.shape}"


@dataclass(frozen=True)
class Record:
    """What it did: each call's oracle and prox step; the given points and then the output; the answers."""

    trial: Trial
    calls: list[tuple[int, float]]
    points: list[Array]
    answers: list[Array]


class _Stop(BaseException):
    """Ends a run, even through the optimiser's own `except Exception`."""


def record(optimizer: Any, setting: Setting, trial: Trial) -> Record:
    """Run it once. It is given copies, so it may change any array in place."""
    seen, faults, parts = Record(trial, [], [], []), list[HDualityError](), setting.parts
    unit, shape, returns_point = float(setting.answer_unit), trial.start.shape, setting.returns_point
    most, counts = MAX_STEPS * (1 if setting.interpolated else 2), [0] * len(parts)
    needs_step = [isinstance(part, Nonsmooth) for part in parts]

    def oracle(index: int, point: Any, step: Any = None) -> Array:
        try:
            counts[index] += 1
            if counts[index] > most + 1:
                raise _too_long(most, trial)
            if needs_step[index] if step is None else returns_point:
                wanted = "prox(point, step)" if step is None else "oracle(point)"
                raise InputError(f"The optimiser must call the oracle of {parts[index]} as {wanted}. Correct the call.")
            size = 0.0 if step is None else unit * float(positive(step, "The optimiser's prox step"))
            point = _vector(point, shape, "gave the oracle")
        except HDualityError as error:
            faults.append(error)
            raise _Stop from None
        s = trial.answer(len(seen.calls), index, point, size)
        seen.calls.append((index, size))
        seen.points.append(point)
        seen.answers.append(s)
        return point - size * s if size else point - unit * s if returns_point else unit * s

    oracles = tuple(partial(oracle, index) for index in range(len(parts)))
    try:
        output = optimizer(oracles if len(parts) > 1 else oracles[0], trial.start.copy())
    except (Exception, SystemExit, _Stop) as error:
        if not faults:
            given = f"a tuple of {len(parts)} oracles" if len(parts) > 1 else "one oracle"
            raise InputError(
                f"The optimiser raised {error!r:.200} {trial}. Make it work as optimizer(oracle, start) with {given}, "
                "on any answers and on NumPy vectors of any length, and let it keep nothing between runs."
            ) from error
    if faults:
        raise faults[0]
    seen.points.append(_vector(output, shape, "returned"))
    return seen


def _too_long(most: int, trial: Trial) -> LimitError:
    return LimitError(
        f"The optimiser had not ended after {most} steps, the limit, {trial}. Give it a fixed number of steps, with no "
        f"test for convergence or line search. A longer method needs hd.Recurrence, up to N = {MAX_RECURRENCE_STEPS}."
    )


def _vector(value: Any, shape: tuple[int, ...], verb: str) -> Array:
    try:
        array = np.asarray(None if isinstance(value, tuple) else value)
    except (TypeError, ValueError, RuntimeError):
        array = np.asarray(None)
    if array.shape == shape and array.dtype.kind == "f" and array.itemsize >= 8:
        return array.astype(float)
    what = f"an array of {array.dtype} of shape {array.shape}" if array.ndim else f"a {type(value).__name__}"
    raise InputError(
        f"The optimiser {verb} {'None' if value is None else what}. "
        f"Make that one point: an array of float64 with the shape of the start, here {shape}."
    )


def scripted(what: str, start: Array, answers: Array, causes: str = _ADAPTIVE) -> Trial:
    """These answers, wherever it asks; and again from the first, if it asks for more."""
    return Trial(what, start, lambda k, *_: answers[k % len(answers)], causes)


def trials(setting: Setting, n: int, rng: np.random.Generator) -> Iterator[Trial]:
    """Questions on which an optimiser of n calls is likely to show any branch or nonlinear step that it has."""
    normal, k, short = rng.standard_normal, np.arange(n)[:, None], n <= 100
    sizes = np.append(0, 10.0 ** np.array([-100, -8, 0, 0, 0, 8, 100]))
    yield scripted("answers that are all zero", sizes * normal(8), np.zeros((1, 8)), _STOPPING)
    for scale in (1e-100, 1e100, *[1e-9, 1e-6, 1e-3, 0.1, 10, 1e4] * short):
        d = int(rng.integers(1, 4))
        yield scripted(f"random answers of size {scale:g}", scale * normal(d), scale * normal((n, d)))
    for d, spread in [(1, 6), (5, 3), *[(1, 1), (1, 3)] * short]:
        answers = normal((n, d)) * 10 ** rng.uniform(-spread, spread, (n, 1)) * (rng.random((n, d)) > 0.1)
        yield scripted("random answers of mixed sizes", normal(d) * 1e-6, answers)
    for ratio in (1.0, -0.5, 1.5, *[-1e-10, 1e-3, -1e3, 1e10] * short):
        powers = k % (10 if abs(np.log10(abs(ratio))) > 1 else 300)
        yield scripted(f"answers that are each {ratio:g} times the last", np.zeros(2), normal(2) * ratio**powers)
    yield scripted("one answer and then zeros", normal(3), normal(3) * (k == 0))
    yield scripted("random answers", normal(d := 32 + 8000 // n), normal((n, d)))
    for d in (2, 12):
        slopes = [_slopes(term, d // 2, rng) for term in setting.terms]
        yield Trial("a member of the class", normal(d), partial(_linear, slopes, normal(d) * (d == 2)))
    yield scripted("random answers", normal((2, 3)), normal((n, 2, 3)))


def _slopes(term: Term, count: int, rng: np.random.Generator) -> Array:
    """The curvatures of a quadratic of the class. An operator's are complex, so that it turns each plane as well."""
    low, high = float(term.mu), float(1 / term.ell if term.ell else term.lipschitz or term.mu + 10)
    angles = np.append(0.1, rng.uniform(0, np.pi, count - 1))
    return np.asarray(
        (high + low + (high - low) * (np.exp(1j * angles) if term.kind == "operator" else np.cos(angles))) / 2
    )


def _linear(slopes: list[Array], centre: Array, _: int, index: int, point: Array, step: float) -> Array:
    slope = slopes[index] / (1 + step * slopes[index]) if step else slopes[index]
    # The cap keeps a method that diverges from overflowing.
    return np.asarray(((point - centre).view(complex) * slope).view(float).clip(-1e50, 1e50))
