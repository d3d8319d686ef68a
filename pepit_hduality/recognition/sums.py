"""From the transcript of a sum, or of prox steps of any sizes, to the problem that it states, or to a refusal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.embeddings import trim
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.problems.calls import failed_condition
from pepit_hduality.problems.criteria import Setup
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.numbers import ROUNDING
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Implicit, Setting
from pepit_hduality.problems.sums import Convex, Monotone, Nonsmooth, Sum
from pepit_hduality.recognition.frame import SEVERAL_STARTS
from pepit_hduality.recognition.replay import confirm
from pepit_hduality.recognition.samples import same_point
from pepit_hduality.recognition.sum_frames import SumFrame, tidied, with_identities
from pepit_hduality.recognition.transcript import Quadratic, Transcript


@dataclass(frozen=True)
class SumReading:
    """A model's problem, and where the model's samples are in it.

    Attributes:
        index: For each sample that is one of `problem.calls`, that call.
        spare: The samples that were left out, each after those that it uses.
    """

    problem: Problem
    frame: SumFrame
    index: dict[int, int]
    spare: list[int]

    @property
    def multiplier_units(self) -> Array:
        """A multiplier in the proof of τ²·C_0 ≥ C_N, divided by the model's own: for each kind, row and sample."""
        problem, own = self.problem, self.frame.unit / self.frame.weights[self.frame.oracles]
        return np.array([[own], [2 * own**2]]) / float(problem.setup.terminal.unit(problem.setting)) / problem.scale

    def certificate(self, bound: float, multipliers: Array) -> Certificate:
        """The certificate in a framework's dual solution.

        Args:
            multipliers: Between all samples, as for `Reading.certificate`: those of convexity or monotonicity, and
                those of the Lipschitz inequalities.
        """
        problem, frame, calls = self.problem, self.frame, self.problem.calls
        remaining, result = [*self.index, *self.spare], np.zeros((calls.size,) * 2)
        # A sample that was merged into another counts as that one.
        merge = np.equal.outer(
            np.where(np.isin(range(frame.size), remaining), range(frame.size), frame.twin), remaining
        )
        for copy, given in enumerate(multipliers * self.multiplier_units):
            matrix = merge.T @ (given - np.diag(given.sum(axis=1))) @ merge
            for _ in self.spare:
                matrix = trim(matrix)
            places = np.equal.outer(list(self.index.values()), calls.indexed) & (
                (np.arange(calls.size) >= len(calls)) == copy
            )
            result += places.T @ matrix @ places
        tau = math.sqrt(bound / problem.bound(1))
        result[calls.unheard] = 0
        return Certificate(problem, tau, result / tau)


@dataclass(frozen=True, eq=False)
class _Measure:
    """`factor` times the user's quantity for a criterion, at one sample of each oracle or, for D, at a point."""

    letter: str
    factor: float
    samples: list[int]
    point: Array


def recognise_sum(given: Transcript) -> SumReading:
    """Read the transcript, and have the replay confirm the result."""
    model, oracles = with_identities(given), given.owners
    settings = [_nonsmooth(each) if isinstance(each, Implicit) else each for each in given.classes]
    frame, condition = SumFrame(model, oracles, settings), model.condition
    if model.equality and condition.constant > 0:
        condition = Quadratic(-condition.gram, -condition.values, -condition.constant)
    if not condition.constant < 0 or model.metric.constant:
        raise UnsupportedModelError(
            "A rate needs a condition that bounds a quantity by a positive number, as in (x0 - xs) ** 2 <= 1, and a "
            "metric with no constant term."
        )
    first, last = _measure(frame, condition, "initial condition"), _measure(frame, model.metric, "metric")
    needed = _needed(frame, first, last)
    start = _start(frame, needed)
    first, last = (_from_start(frame, each, start) for each in (first, last))
    if (first.point[: frame.size] if first.letter == "D" else frame.points[first.samples, : frame.size]).any():
        raise UnsupportedModelError(
            "The initial condition is not a criterion of the starting point alone: it involves later iterates. "
            "Bound the distance, the gap or the sum of the gradients at the start."
        )
    if last.letter == "D":
        lipschitz = [k for k in frame.order if k not in needed and not frame.parts[oracles[k]].interpolated]
        needed += [k for k in lipschitz if same_point(frame.points[k], last.point)]
    spare = [k for k in frame.order if k not in needed]
    ranks = sorted(range(len(settings)), key=lambda o: (isinstance(settings[o], Nonsmooth), _first_call(frame, o)))
    samples, method = _method(frame, needed, first, last, ranks)
    unmatched = [*oracles[spare], *(ranks[o] for k, o in zip(samples, method.calls, strict=True) if k < 0)]
    if not all(frame.parts[o].interpolated for o in unmatched):
        raise UnsupportedModelError(
            "Each call of a Lipschitz monotone operator can tighten its inequalities. For a dual, ask it at the points "
            "that feed a step, at the output, and nowhere else."
        )
    if failure := failed_condition(method, with_offsets=first.letter + last.letter == "DG"):
        raise UnsupportedModelError(failure)
    try:
        setting, setup = Sum(*(frame.parts[o] for o in ranks)), Setup(first.letter, last.letter)
        problem = Problem(method, setting, setup, -condition.constant / first.factor, last.factor)
    except InputError as error:
        raise UnsupportedModelError(str(error)) from error

    free = problem.calls.unbounded & ~problem.calls.unheard
    free[problem.calls.first] &= first.letter != "G"
    # Steps with no diagonal are explicit ones here, though `Problem` would take them for prox steps.
    if (
        problem.method != method
        or free.any()
        or (last.letter == "S" and problem.calls.unbounded[problem.calls.last].any())
    ):
        raise UnsupportedModelError(
            "The model uses a value or subgradient at a point that no proximal step gave. A class with no "
            "smoothness is read through proximal_step() only; declare a smooth class for explicit steps."
        )
    idle = {ranks.index(oracles[k]): k for k in first.samples if k not in samples}
    calls = problem.calls.method.calls
    listed = [*(idle.get(oracle, -1) for oracle in calls[: len(calls) - len(samples)]), *samples]
    for measure, ends in ((first, problem.calls.first), (last, problem.calls.last)):
        stated, ours = sorted(measure.samples), sorted(listed[k] for k in ends)
        if stated and stated != ours and (measure.letter == "G" or stated != sorted(frame.twin[ours])):
            raise _mixed("initial condition" if measure is first else "metric")
    index = {k: call for call, k in enumerate(listed) if k >= 0}
    confirm(given, problem, index, frame.star, frame.weights.tolist())
    return SumReading(problem.read_from(model=given), frame, index, spare)


def _nonsmooth(setting: Setting) -> Nonsmooth:
    """The class of a `Proximal` or a `Resolvent`, with its steps left to the method."""
    return (Convex if setting.kind == "function" else Monotone)(setting.parameters["mu"])


def _mixed(what: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"The {what} is not a criterion of one point: it mixes iterates or quantities, or leaves a term out. A sum has "
        "a dual for the squared distance to the solution, the whole sum's gap, or the square of the sum of the answers."
    )


def _measure(frame: SumFrame, expression: Quadratic, what: str) -> _Measure:
    vector, gaps = frame.square(expression), frame.gaps(expression)
    if gaps is None:
        raise UnsupportedModelError(
            f"The {what} holds a value that is not measured from the solution's. Write it as F(x) - F(xs)."
        )
    if vector is None or vector.any() == gaps.any():
        raise _mixed(what)
    if vector[frame.size :].any():
        return _Measure("D", 1.0, [], vector)
    samples = np.flatnonzero(vector[: frame.size] + gaps).tolist()
    weights = gaps[samples] / frame.weights[frame.oracles[samples]] if gaps.any() else vector[samples] / frame.unit
    if gaps.any():  # an indicator's values are zero, so any weight on them is as good as the right one
        indicators = [o for o, part in enumerate(frame.parts) if getattr(part, "indicator", False)]
        plain = [frame.oracles[k] not in indicators for k in samples]
        samples, weights = [k for k, keep in zip(samples, plain, strict=True) if keep], weights[plain]
        here = [k for k in frame.order if samples and same_point(frame.points[k], frame.points[samples[0]])]
        apart = set(samples) - set(here)
        samples += [k for k in here if frame.oracles[k] in indicators and frame.twin[k] == k]
        if apart or not samples or weights[0] < 0:
            raise _mixed(what)
    if sorted(frame.oracles[samples]) != list(range(len(frame.parts))) or np.ptp(weights) > ROUNDING * abs(weights[0]):
        raise _mixed(what)
    factor = tidied(weights[0] if gaps.any() else weights[0] ** 2)
    return _Measure("S" if gaps.any() else "G", factor, samples, vector)


def _needed(frame: SumFrame, *measures: _Measure) -> list[int]:
    """The samples that the condition or the metric depends on. Any member of the class can answer the rest."""
    needed = np.any([each.point[: frame.size] for each in measures], axis=0)
    needed[[k for each in measures for k in each.samples]] = True
    for k in reversed(frame.order):
        needed |= needed[k] & (frame.points[k, : frame.size] != 0)
    if set(frame.oracles[needed]) != set(range(len(frame.parts))) or needed[frame.star].any():
        raise UnsupportedModelError(
            "One of the functions or operators gives no answer that reaches the condition or the metric, so the model "
            "is not a method for their sum. For a dual, call each term."
        )
    return [k for k in frame.order if needed[k]]


def _start(frame: SumFrame, needed: list[int]) -> Array:
    """What every point has besides answers: the start, less the point that the method would stay at."""
    rests = frame.points[needed, frame.size :]
    _require_one_start(frame, rests - rests[0], frame.point_sizes[needed, frame.size :].max(axis=0))
    if not rests[0].any():
        raise UnsupportedModelError("The method starts at the solution itself. Start from set_initial_point().")
    return np.asarray(rests[0])


def _require_one_start(frame: SumFrame, drift: Array, sizes: Array) -> None:
    drift = np.where(np.abs(drift) > ROUNDING * sizes, drift, 0)
    if drift.any() and frame.star and not drift[:, ~frame.at_solution.any(axis=0)].any():
        raise UnsupportedModelError(
            "The row condition fails: a point gives the oracles' answers different total weights, so the solution is "
            "not where the method stays. If it has another fixed point, as Douglas–Rachford has, measure from that."
        )
    if drift.any():
        raise UnsupportedModelError(SEVERAL_STARTS)


def _from_start(frame: SumFrame, measure: _Measure, start: Array) -> _Measure:
    """For D, the point as y − y⋆ with the start's own coefficient 1, and the factor that this leaves."""
    if measure.letter != "D":
        return measure
    if not frame.star:
        raise UnsupportedModelError(
            "The model measures a distance, but declares no solution. Measure it to the sum's stationary_point()."
        )
    own = np.argmax(np.abs(start) * np.where(frame.at_solution.any(axis=0), EPSILON, 1))
    if not (root := measure.point[frame.size + own] / start[own]):
        raise UnsupportedModelError(SEVERAL_STARTS)
    point = measure.point / root
    _require_one_start(frame, point[None, frame.size :] - start, frame.point_sizes[:, frame.size :].max(axis=0))
    return replace(measure, factor=tidied(root * root), point=point)


def _first_call(frame: SumFrame, oracle: int) -> int:
    """When the oracle first gives an answer that moves a point."""
    used = frame.points[:, : frame.size].any(axis=0)
    return next((n for n, k in enumerate(frame.order) if frame.oracles[k] == oracle and used[k]), frame.size)


def _method(
    frame: SumFrame, needed: list[int], first: _Measure, last: _Measure, ranks: list[int]
) -> tuple[list[int], Method]:
    """The sample of each call (−1 for one that the model does not make), and the method. Idle calls are left out."""
    rows, oracles = -frame.points[:, : frame.size], frame.oracles
    used = rows[needed].any(axis=0) | (last.point[: frame.size] != 0)
    used[last.samples] = True
    samples = sorted((k for k in needed if used[k] or rows[k].any()), key=lambda k: k not in first.samples)
    for k in first.samples:  # idle, but the only call there is
        samples = samples if oracles[k] in oracles[samples] else [k, *samples]
    weights, calls = [rows[k] for k in samples], [ranks.index(oracles[k]) for k in samples]
    for rank in range(len(ranks)) if last.letter == "D" else ():
        output, latest = -last.point[: frame.size], max(n for n, each in enumerate(calls) if each == rank)
        if np.abs(weights[latest] - output).max() > ROUNDING * np.abs(output).max():
            weights, calls = [*weights, output], [*calls, rank]
    cumulative = np.zeros((len(calls),) * 2)
    cumulative[:, : len(samples)] = np.array(weights)[:, samples]
    steps = Method.from_cumulative(np.tril(cumulative), calls=calls).steps
    steps = np.where(np.abs(steps) > 4 * EPSILON * np.abs(cumulative), steps, 0)
    return samples + [-1] * (len(calls) - len(samples)), Method(steps, calls=calls)
