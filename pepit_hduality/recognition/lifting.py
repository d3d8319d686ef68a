"""A `Problem`'s evidence in the terms of the model that it was recognised in: the inverse of reading."""

from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import TOLERANCE, Certificate
from pepit_hduality.certificates.embeddings import trim
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.settings import Implicit, Setting
from pepit_hduality.recognition.reading import Reading
from pepit_hduality.recognition.sums import SumReading
from pepit_hduality.recognition.transcript import Transcript

#: A solution further than this many answers' lengths from the start would drown them in a Gram matrix.
FARTHEST = 1e4


def sampled(setting: Setting, y: Array, s: Array, h: Array) -> tuple[Array, Array, Array]:
    """The points, answers and values that a model holds for the normalised y, s and h, each a row for a sample."""
    unit, value_unit = float(setting.answer_unit), float(setting.value_unit)
    if isinstance(setting, Implicit):
        return y - s, s / float(setting.step), value_unit * (h - (s * s).sum(axis=-1) / 2)
    return y, y - unit * s if setting.is_map else unit * s, value_unit * h


def sample_multipliers(reading: Reading, model: Transcript, certificate: Certificate) -> Array | None:
    """The multipliers between the model's samples, as `Reading.certificate` takes them.

    None if the certificate needs what the samples lack: a solution, or that two of them are one point.
    """
    problem, samples = reading.problem, list(reading.index)
    if list(reading.index.values()) != list(range(len(samples))):
        return None
    table = certificate.table
    if len(samples) == problem.n_steps:  # the oracle is not asked at the output
        output, leaving = len(samples), table.sum(axis=1)
        table = trim(table - np.diag(leaving), output)
        np.fill_diagonal(table, 0)
    if reading.star is not None:
        samples.append(reading.star)
    elif np.abs([table[-1], table[:, -1]]).max() > TOLERANCE * np.abs(table).max():
        return None
    multipliers = np.zeros((len(model.points),) * 2)
    multipliers[np.ix_(samples, samples)] = np.maximum(table[: len(samples), : len(samples)], 0)
    return multipliers * certificate.tau / reading.multiplier_unit


def leaf_run(reading: Reading, model: Transcript, instance: Instance) -> tuple[Array, Array] | None:
    """The vector leaves, one in each row, and the value leaves of the run that meets the model's condition exactly.

    None if the model has a sample where the run says nothing.
    """
    from scipy.spatial.distance import cdist

    problem, setting = reading.problem, reading.problem.setting
    y, s, h = instance.points, instance.answers, instance.values
    first = instance.value(problem.setup.initial, 0) * float(problem.setup.initial.unit(setting))
    if problem.translation_invariant and reading.star is None:
        y = -problem.method.cumulative @ s
    if first <= 0 or (problem.translation_invariant and np.abs(y).max() > FARTHEST * np.abs(s).max()):
        return None
    factor = problem.initial_bound / first
    y, s = (np.pad(each, ((0, 1), (0, 0))) * np.sqrt(factor) for each in (y, s))  # the solution comes last
    points, answers, values = sampled(setting, y, s, np.append(h, 0) * factor)

    def vectors(places: dict[int, int]) -> Array | None:
        samples, rows = list(places), list(places.values())
        coordinates = np.vstack([model.points[samples], model.answers[samples]])
        return _solution(coordinates, np.vstack([points[rows], answers[rows]]))

    places = {k: reading.index.get(k, -1) for k in range(len(model.points)) if k not in reading.spare}
    if (known := vectors(places)) is None:
        return None
    # A spare sample gets the answer of the nearest iterate. That is consistent only if it is at that iterate.
    nearest = cdist(model.points[reading.spare] @ known, y[:-1]).argmin(axis=1)
    places |= dict(zip(reading.spare, nearest.tolist(), strict=True))
    leaves = vectors(places)
    values = values[list(places.values())] * (setting.kind == "function")
    scalars = _solution(model.values[list(places)], values)
    return None if leaves is None or scalars is None else (leaves, scalars)


def sum_multipliers(reading: SumReading, certificate: Certificate) -> Array | None:
    """As `sample_multipliers`, in the form that `SumReading.certificate` takes."""
    frame, calls, table = reading.frame, reading.problem.calls, certificate.table
    if not frame.star or len(reading.index) < len(calls):
        return None
    sample, multipliers = {call: k for k, call in reading.index.items()}, np.zeros((2, frame.size, frame.size))
    for number, group in enumerate(calls.groups):
        samples, kind, kept = (
            [sample[k] for k in calls.indexed[group]],
            int(number >= len(calls.terms)),
            np.append(group, -1),
        )
        samples.append(frame.star[frame.oracles[samples[0]]])
        multipliers[kind][np.ix_(samples, samples)] = np.maximum(table[np.ix_(kept, kept)], 0)
    return np.asarray(multipliers * certificate.tau / reading.multiplier_units)


def sum_run(reading: SumReading, instance: Instance) -> tuple[Array, Array] | None:
    """As `leaf_run`. Each oracle's answer at the solution is zero."""
    problem, frame = reading.problem, reading.frame
    first = instance.value(problem.setup.initial, 0) * float(problem.setup.initial.unit(problem.setting))
    calls: Any = [
        reading.index.get(k, reading.index.get(frame.twin[k], -1 if frame.twin[k] in frame.star else None))
        for k in range(frame.size)
    ]
    if first <= 0 or None in calls or np.abs(instance.points).max() > FARTHEST * np.abs(instance.answers).max():
        return None
    factor, own = problem.initial_bound / first, (frame.unit / frame.weights[frame.oracles])
    y, s = (np.pad(each, ((0, 1), (0, 0)))[calls] * np.sqrt(factor) for each in (instance.points, instance.answers))
    leaves = _solution(np.vstack([frame.model.points, frame.model.answers]), np.vstack([y, own[:, None] * s]))
    valued = np.array([frame.parts[oracle].kind == "function" for oracle in frame.oracles])
    scalars = _solution(
        frame.model.values * valued[:, None], valued * own * factor * np.append(instance.values, 0)[calls]
    )
    return None if leaves is None or scalars is None else (leaves, scalars)


def _solution(matrix: Array, target: Array) -> Array | None:
    """The least x with matrix·x = target, if there is one up to rounding."""
    x = np.linalg.lstsq(matrix, target)[0]
    return x if np.abs(matrix @ x - target).max() <= 1e-11 * np.abs(target).max() else None
