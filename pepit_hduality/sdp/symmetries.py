"""Directions in which all vectors can move without any row seeing the square of the move.

A property of a few random combinations of the rows is a property of every row. The forms here are symmetric.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import orth, qr

from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.forms import NOISE, Forms
from pepit_hduality.sdp.canonical import DEPENDENT, null_space

SAMPLES = 12


def aligned(forms: Forms, points: Array) -> Any:
    """A sparse T for a change of leaves, old = T·new, that makes such directions leaves of their own.

    They are sought among the moves that leave these points, one in each row, where they are. Such are a shift of
    all the gradients of one function, and a change in a subgradient that no step uses.
    """
    n, change = forms.order, np.eye(forms.order)
    lengths = np.linalg.norm(points, axis=1)
    still = null_space(points[lengths > 0] / lengths[lengths > 0, None], 1e-13)
    samples = (_weights(forms) @ forms.gram).reshape(SAMPLES, n, n)
    if (
        lengths.any()
        and (null := still @ _kernel(still.T @ samples @ still, np.arange(still.shape[1]), len(forms))).size
    ):
        pivots = _pivots(null)
        change[:, pivots] = null @ np.linalg.inv(null[pivots])
    # The true coefficients are mostly short binary fractions.
    short = np.where(np.abs(change) < 1e-12, 0, change.astype(np.float32))
    return sparse.csr_array(np.where(np.abs(change - short) < 1e-12, short, change))


def without_symmetries(forms: Forms, flows: Array, leaves: Array) -> Array:
    """The leaves, but for one in each direction that is in the kernel of every slack whose values cancel.

    Args:
        flows: The coefficients that must cancel, after those of the forms' values, whose last is the objective.
    """
    weights, flows = _weights(forms), np.delete(flows, forms.values.shape[1] - 1, axis=1)
    if flows.any():
        basis = orth(flows / np.linalg.norm(flows, axis=0).clip(NOISE), DEPENDENT)
        weights -= weights @ basis @ basis.T
    null = _kernel((weights @ forms.gram).reshape(SAMPLES, forms.order, forms.order), leaves, len(forms))
    return np.delete(leaves, _pivots(null)) if null.size else leaves


def _weights(forms: Forms) -> Array:
    return np.random.default_rng(0).standard_normal((SAMPLES, len(forms)))


def _kernel(samples: Array, leaves: Array, count: int) -> Array:
    """The common kernel of these sums of `count` rows, on some leaves."""
    blocks = samples[:, leaves[:, None], leaves].reshape(SAMPLES * len(leaves), len(leaves))
    return null_space(blocks, 1e-13 * np.sqrt(SAMPLES * count))


def _pivots(null: Array) -> Array:
    """A leaf for each direction. Of those that serve about as well, the earliest: a solution is declared first."""
    return np.asarray(qr(null.T * np.geomspace(1, 0.1, len(null)), mode="r", pivoting=True)[1][: null.shape[1]])
