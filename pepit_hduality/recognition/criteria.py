"""Criteria from quadratic forms. A candidate is accepted only if it rebuilds the whole form."""

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.criteria import CRITERIA, Criterion
from pepit_hduality.recognition.frame import Form


def criterion_at(form: Form, point: Array, index: int) -> tuple[Criterion, float] | None:
    """The criterion at this iterate, and the factor in front of it, if the form is one.

    Args:
        point: The iterate's coordinates.
        index: Its number.
    """
    K, weight = form.matrix, float(form.weights[index])
    entries = 2 * np.array([K[-1, -1], K[-1, index], K[index, index]])
    entries[np.abs(entries) <= 2 * form.noise] = 0
    yy, ys, ss = (float(each) for each in entries)
    pair = np.array([point, np.eye(1, len(point), index)[0]])
    rebuilt = pair.T @ np.array([[yy, ys], [ys, ss]]) @ pair / 2
    if np.delete(form.weights, index).any() or not _matches(form, rebuilt) or not (entries.any() or weight):
        return None
    present = {name: factor for name, factor in zip("DxGS", (yy, ys, ss, weight), strict=True) if factor}
    if len(present) == 1:
        ((name, factor),) = present.items()
        if name in CRITERIA and factor > 0:
            return CRITERIA[name], factor
    return Criterion([[yy, ys], [ys, ss]], weight), 1.0


def distance_to_new_point(form: Form) -> tuple[Array, float] | None:
    """The point whose D the form is a multiple of, and that multiple. The oracle need not be asked there."""
    K = form.matrix
    if form.weights.any() or K[-1, -1] <= form.noise:
        return None
    point = K[-1] / K[-1, -1]
    return (point, 2 * float(K[-1, -1])) if _matches(form, K[-1, -1] * np.outer(point, point)) else None


def _matches(form: Form, rebuilt: Array) -> bool:
    return bool(np.abs(form.matrix - rebuilt).max() <= 4 * form.noise)
