"""Taking out of a model what rounding has left of a change of origin.

In (1 + β)·x − β·y the weights add up to 1 only roughly. The difference of two such points then holds a trace of the
start, like a weight decay of 1e-16, and as written the model may have no bound at all. Only the model's points show
that such a coefficient is what is left of two near 1, so this is done when the model is read.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pepit_hduality.problems.forms import Forms
from pepit_hduality.problems.general import GeneralProblem, Oracle
from pepit_hduality.problems.numbers import EPSILON, Array

#: The weights of the k-th point may miss 1 by this many units in their last place, times 1 + k.
UNITS = 8


def without_drift(problem: GeneralProblem) -> GeneralProblem:
    """With the rows that a change of origin alters only by the points' drift made indifferent to it, and a note."""
    oracles = [each for each in problem.oracles if len(each.points)]
    if not oracles or (shift := _translation(oracles)) is None:
        return problem
    points = np.vstack([each.points for each in oracles])
    sums, sizes = points @ shift, abs(points) @ shift
    allowed = (
        UNITS * EPSILON * np.maximum.accumulate(sizes) * np.concatenate([1 + np.arange(len(e.points)) for e in oracles])
    )
    exact = (points[:, shift > 0] % 1 == 0).all()
    if exact or (abs(sums - 1) > allowed).any():
        return problem
    drift, weights = 4 * (abs(sums - 1).max() + EPSILON * sizes.max()), abs(points).max(axis=0)
    reach = np.maximum(shift, 1 / np.where(weights > 0, weights, np.inf))
    leaf = int(np.argmax((points % 1 != 0).sum(axis=0) * shift))
    restored = problem.mapped(lambda forms: _restored(forms, shift, reach * drift, leaf))
    if restored == problem:
        return problem
    note = (
        f"The weights in the model's points add up to 1 only to within {drift / 4:.0e}, which is rounding. "
        "They are read as adding up to 1 exactly."
    )
    return replace(restored, notes=(*problem.notes, note))


def _translation(oracles: list[Oracle]) -> Array | None:
    """The leaves that move with the origin, as ones: every point moves, and an oracle's answers move alike."""
    points = np.vstack([each.points for each in oracles])
    matrix = np.vstack([points, *(each.answers[1:] - each.answers[:1] for each in oracles)])
    scales = 1 / np.where(matrix.any(axis=0), abs(matrix).max(axis=0, initial=0), np.inf)
    found = scales * np.linalg.lstsq(matrix * scales, np.arange(len(matrix)) < len(points))[0]
    shift = 1.0 * (abs(found - 1) < 1e-6)
    return shift if shift.any() else None


def _restored(forms: Forms, shift: Array, doubt: Array, leaf: int) -> Forms:
    """In each row that the drift explains, the coefficients of `leaf` become what cancels the other moving leaves'.

    Args:
        doubt: For each leaf, the share of its coefficients that the drift can have put on the moving ones.
    """
    n, gram = forms.order, forms.symmetric().gram

    def along(matrix: sparse.csr_array, weights: Array) -> Array:
        return np.asarray((matrix @ sparse.kron(weights[:, None], sparse.eye_array(n), format="csc")).toarray())

    felt = abs(along(gram, shift))
    broken: Any = (felt > 4 * EPSILON * along(abs(gram), shift)).any(axis=1)
    if not (chosen := broken & (felt <= along(abs(gram), doubt)).all(axis=1)).any():
        return forms
    change = sparse.eye_array(n, format="lil")
    change[:, [leaf]] = (np.eye(n)[leaf] - shift)[:, None]
    moved = sparse.diags_array(1.0 * chosen) @ gram @ sparse.kron(change, change, format="csr")
    return replace(forms, gram=moved + forms.gram.multiply(~chosen[:, None]))
