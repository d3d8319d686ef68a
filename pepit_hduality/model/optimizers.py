"""The fixed steps of a plain `optimizer(oracle, start)`: found by one run, and tested on many others."""

import pickle
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.calls import MOST_MEMORY, explicit_ends, failed_condition
from pepit_hduality.model.criteria import Setup
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import ROUNDING
from pepit_hduality.model.realisation import realised
from pepit_hduality.model.settings import Setting
from pepit_hduality.model.sums import Nonsmooth
from pepit_hduality.model.trials import Record, Trial, record, scripted, trials
from pepit_hduality.support.memory import require_bytes
from pepit_hduality.support.threads import blas_threads

TESTED = (
    "The steps were found by running an optimiser. That it always takes them was tested, not proved: "
    "the guarantee is about the steps shown, not about the code."
)

#: Each call may add this many units in the last place to a point's error; all together, this share of its size.
UNITS, MOST_ERROR = 16, 1e-8

#: From this many calls on, a recurrence is looked for. It also takes the rounding out of the steps.
RECURRENCE_FROM = 24


@np.errstate(all="ignore")
def method_of(optimizer: Any, setting: Setting, setup: Setup) -> Method:
    """The method that the optimiser runs in every trial.

    Raises:
        UnsupportedModelError: It is not linear with fixed steps.
    """
    rng, before = np.random.default_rng(0), _random_state()
    trial = scripted("random answers", rng.standard_normal(3), rng.standard_normal((101, 3)))
    first, again = record(optimizer, setting, trial), record(optimizer, setting, trial)
    if unused := set(range(len(setting.parts))) - {oracle for oracle, _ in first.calls}:
        raise InputError(
            f"The optimiser never called the oracle of {setting.parts[min(unused)]}. Make it use that one."
        )
    if first.calls != again.calls or not np.allclose(first.points, again.points, MOST_ERROR, 0, equal_nan=True):
        causes = "Random steps, noise and state that is kept between runs do that."
        raise _refusal(replace(trial, causes=causes), "two runs went different ways")

    def recorded(trial: Trial) -> Record:
        if (seen := record(optimizer, setting, trial)).calls != first.calls:
            counts = f"it made {len(seen.calls)} oracle calls, and {len(first.calls)} in another run"
            what = "its prox steps or the order of its calls changed" if len(seen.calls) == n else counts
            raise _refusal(replace(trial, causes="Tests for convergence, restarts and line searches do that."), what)
        return seen

    n, records = len(first.calls), []
    require_bytes(80.0 * n * n, f"Finding the steps of {n} calls", "use hd.Recurrence")
    # When each answer is a direction of its own, a point's coordinates are its weights.
    basis = scripted("orthogonal answers", np.zeros(n), np.eye(n))
    weights = -np.array(recorded(basis).points)
    if not np.abs(weights).max() < 1e100:
        raise _refusal(basis, "its points overflowed or were not numbers")
    for trial in trials(setting, n, rng):
        try:
            records.append(recorded(trial))
        except InputError:
            if trial.start.ndim == 1:  # it need not take matrices
                raise
    with blas_threads():
        method = _confirmed(weights, [*records, first], setting.returns_point, with_offsets=setup == "DG")
    if _random_state() != before:
        raise UnsupportedModelError(
            "The optimiser drew from the global random generator, so its steps may differ in a run that was not "
            "tried. Take the randomness out."
        )
    for part, block in zip(setting.parts, method.blocks, strict=True):
        if isinstance(part, Nonsmooth) and not method.prox[block[-1]] and setup.terminal.uses_oracle:
            raise InputError(
                f"The optimiser returned a point that is not the last output of the prox of {part}. It may lie outside "
                "that term's domain, where S and G have no bound. Return the output of the last prox."
            )
    return method


def _random_state() -> tuple[object, bytes]:
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


def _refusal(trial: Trial, what: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"The optimiser is not a linear method with fixed steps: {trial}, {what}. {trial.causes} "
        "Take that part out: there is no guarantee for the optimiser as it is."
    )


def _confirmed(weights: Array, records: list[Record], returns_point: bool, with_offsets: bool) -> Method:
    """The recurrence if it explains every record, or else the matrix. `weights` has a row for each given point."""
    oracles, prox = map(np.array, zip(*records[0].calls, strict=True))
    weights = np.tril(weights, -1)
    np.fill_diagonal(weights, prox)
    # An error in a point can grow as the weight of an answer does after its first use. An oracle that returns a point
    # passes the point's error on to its answer, as a prox does.
    sizes, n = np.abs(weights), len(prox)
    reach = sizes.max(axis=0)
    first = np.where(prox > 0, prox, np.maximum(sizes.diagonal(-1), reach / n).clip(max=1 if returns_point else np.inf))
    growth = np.maximum.accumulate((sizes / np.where(first > 0, first, 1)).max(axis=1).clip(1))

    # Last calls that only look at the output are no steps.
    while n > 1 and not reach[n - 1] and oracles[n - 1] in oracles[: n - 1] and _same(weights[n - 1], weights[-1]):
        n -= 1
    matrix = _ended(weights[:n, :n], weights[-1, :n], oracles[:n].tolist(), with_offsets)
    for method in _forms(matrix, EPSILON * n * growth[-1] * reach.max()):
        flaws = (_departure(method, n, each, reach, growth) for each in records)
        if (flaw := next(filter(None, flaws), None)) is None and (
            method is matrix or not failed_condition(method, with_offsets)
        ):
            return method
    assert flaw is not None
    raise flaw


def _same(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() <= ROUNDING * np.abs(second).max())


def _ended(weights: Array, output: Array, calls: list[int], with_offsets: bool) -> Method:
    """With the idle calls that make the criteria measure the point that was returned."""
    n, ends = len(calls), {oracle: k for k, oracle in enumerate(calls)}
    explicit = explicit_ends(calls, weights.diagonal())
    away = [oracle for oracle, k in ends.items() if oracle in explicit or not _same(weights[k], output)]

    def with_idle(idle: list[int]) -> Method:
        rows = np.zeros((n + len(idle),) * 2)
        rows[:n, :n], rows[n:, :n] = weights, output
        found = Method.from_cumulative(rows, calls=calls + idle)
        noise = np.abs(found.steps) <= 4 * EPSILON * np.abs(rows)
        return Method(np.where(noise, 0, found.steps), calls=found.calls)

    if with_offsets and away != explicit and _same(weights[-1], output):  # as in Douglas–Rachford and Davis–Yin
        for idle in (explicit, []):
            if not failed_condition(method := with_idle(idle), with_offsets):
                return method
    return with_idle(away if away or _same(weights[-1], output) else calls[-1:])


def _forms(matrix: Method, noise: float) -> Iterator[Method]:
    largest = np.abs(matrix.steps).max()
    if len(matrix.calls) >= RECURRENCE_FROM and largest and (rule := realised(matrix, MOST_MEMORY, noise / largest)):
        yield Method(rule)
    yield matrix


def _departure(method: Method, n: int, seen: Record, reach: Array, growth: Array) -> UnsupportedModelError | None:
    """The error, if a point is further from the method's than rounding explains. The first n calls are its own."""
    start, points = seen.trial.start.ravel(), np.array(seen.points).reshape(len(seen.points), -1)
    answers, s = np.array(seen.answers).reshape(-1, len(start)), np.zeros((len(method.calls), len(start)))
    s[:n] = answers[:n]
    y = start - method.summed(method.moves(s))
    errors = np.abs(points - y[-1])
    errors[:n] = np.abs(points[:n] - y[:n] - method.prox[:n, None] * s[:n])
    # Each coordinate has its own yardstick, which holds only the answers that the point may depend on.
    moves, sizes = reach[:, None] * np.abs(answers), np.tile(np.abs(start), (len(points), 1))
    sizes[1:] += moves.cumsum(axis=0)
    sizes[:n] += method.prox[:n, None] * np.abs(s[:n])
    allowed = np.minimum(UNITS * EPSILON * growth[:, None] * sizes.cumsum(axis=0), MOST_ERROR * sizes)
    if (within := errors <= allowed).all():
        return None
    k = int(within.all(axis=1).argmin())
    where, error = "its output" if k == len(answers) else f"the point of its call {k}", errors[k][~within[k]].max()
    return _refusal(
        seen.trial,
        f"{where} was {error:.1e} away from where the steps of another run lead"
        if np.isfinite(error)
        else f"{where} was not finite",
    )
