"""A `Problem`'s evidence in the terms of the model that it was recognised in: the inverse of reading."""

import numpy as np

from pepit_hduality.certificates.certificate import TOLERANCE, Certificate
from pepit_hduality.certificates.embeddings import trim
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.settings import Implicit, Setting
from pepit_hduality.recognition.reading import Reading
from pepit_hduality.recognition.samples import needed

#: A solution further than this many answers' lengths from the start would drown them in a Gram matrix, and its
#: value would drown the differences of the others.
FARTHEST = 1e4


def sampled(setting: Setting, y: Array, s: Array, h: Array) -> tuple[Array, Array, Array]:
    """The points, answers and values that a model holds for the normalised y, s and h, each a row for a sample."""
    unit, value_unit = float(setting.answer_unit), float(setting.value_unit)
    if isinstance(setting, Implicit):
        return y - s, s / float(setting.step), value_unit * (h - (s * s).sum(axis=-1) / 2)
    return y, y - unit * s if setting.is_map else unit * s, value_unit * h


def sample_multipliers(reading: Reading, certificate: Certificate) -> Array | None:
    """The two tables of multipliers between the model's samples, as `Reading.certificate` takes them.

    None if the certificate needs what the samples lack: a solution, or that two of them are one point.
    """
    frame, calls, table = reading.frame, reading.problem.calls, certificate.table
    samples = frame.samples
    if not {*needed(samples.order, samples.points, samples.forms)} <= {*reading.index}:
        return None
    if not samples.star and np.abs([table[-1], table[:, -1]]).max() > TOLERANCE * np.abs(table).max():
        return None
    sample, multipliers = {call: k for k, call in reading.index.items()}, np.zeros((2, frame.size, frame.size))
    for number, group in enumerate(calls.groups):
        own = [sample[call] for call in calls.indexed[group] if call in sample]
        block = table[np.ix_([*group, -1], [*group, -1])]
        if len(own) < len(group):  # the oracle is not asked at the output
            block = trim(block - np.diag(block.sum(axis=1)), len(own))
            np.fill_diagonal(block, 0)
        own += [k for k in samples.star if frame.oracles[k] == frame.oracles[own[0]]]
        multipliers[int(number >= len(calls.terms))][np.ix_(own, own)] = np.maximum(block[: len(own), : len(own)], 0)
    return np.asarray(multipliers * certificate.tau / reading.multiplier_units)


def leaf_run(reading: Reading, instance: Instance) -> tuple[Array, Array] | None:
    """The vector leaves, one in each row, and the value leaves of the run that meets the model's condition exactly.

    Each oracle's answer at the solution is zero. None if the model has a sample where the run says nothing.
    """
    from scipy.spatial.distance import cdist

    problem, setting, frame = reading.problem, reading.problem.setting, reading.frame
    model, star, weights = frame.samples.model, frame.samples.star, frame.samples.weights[frame.oracles]
    y, s, h = instance.points, instance.answers, instance.values
    first = instance.value(problem.setup.initial, 0) * float(problem.setup.initial.unit(setting))
    if problem.translation_invariant and not star:
        y = -problem.calls.method.cumulative @ s
    far = FARTHEST * np.abs(s).max()
    if first <= 0 or (problem.translation_invariant and (np.abs(y).max() > far or np.abs(h).max() > far**2)):
        return None
    factor = problem.initial_bound / first
    y, s = (np.pad(each, ((0, 1), (0, 0))) * np.sqrt(factor) for each in (y, s))  # the solution comes last
    points, answers, values = sampled(setting, y, s, np.append(h, 0) * factor)
    places = np.array([reading.index.get(k, reading.index.get(twin, -1)) for k, twin in enumerate(frame.twin)])
    spare = np.isin(frame.twin, reading.spare) & (places < 0)

    def vectors(samples: Array) -> Array | None:
        coordinates = np.vstack([model.points[samples], model.answers[samples] * weights[samples, None]])
        return _solution(coordinates, np.vstack([points[places[samples]], answers[places[samples]]]))

    if (known := vectors(~spare)) is None:
        return None
    # A spare sample gets the answer of its oracle's nearest call. That is consistent only if it is at that call.
    for block in problem.calls.blocks:
        own = spare & (frame.oracles == next(frame.oracles[k] for k, call in reading.index.items() if call in block))
        places[own] = block[cdist(model.points[own] @ known, y[block]).argmin(axis=1)]
    leaves = vectors(np.arange(frame.size)) if spare.any() else known
    valued = np.array([frame.parts[oracle].kind == "function" for oracle in frame.oracles])
    scalars = _solution(model.values * valued[:, None], valued * values[places] / weights)
    return None if leaves is None or scalars is None else (leaves, scalars)


def _solution(matrix: Array, target: Array) -> Array | None:
    """The least x with matrix·x = target, if there is one up to rounding."""
    x = np.linalg.lstsq(matrix, target)[0]
    return x if np.abs(matrix @ x - target).max() <= 1e-11 * np.abs(target).max() else None
