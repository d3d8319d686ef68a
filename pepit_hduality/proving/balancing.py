"""Steps of a sum that meet the row and column conditions exactly. Doubles meet them only to rounding."""

from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from pepit_hduality.kernel.exact import added, integers, matrix
from pepit_hduality.model.calls import condition_rows
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem


def balanced_method(problem: Problem) -> Method:
    """With one step moved in its last digits for each independent condition. The largest steps go first."""
    method = problem.method
    if not any(method.calls):
        return method
    rows, columns = np.nonzero(method.steps)
    equations = condition_rows(method.calls, rows, columns, with_offsets=problem.setup == "DG")
    (whole, one), places = integers(method.entries[rows, columns]), np.nonzero(equations)
    terms = equations[places].astype(int).astype(object) * whole[places[1]]
    excess = [Fraction(each, one) for each in added(len(equations), places[0], terms)]
    if not any(excess):
        return method
    rank, sizes = np.linalg.matrix_rank(equations @ equations.T), np.abs(method.steps[rows, columns])
    moved = qr(equations * np.maximum(sizes, 1e-6 * sizes.max()), mode="r", pivoting=True)[1][:rank]
    kept = qr(equations[:, moved].T, mode="r", pivoting=True)[1][:rank]
    changes = matrix(equations[np.ix_(kept, moved)].tolist()).solve(matrix([[excess[k]] for k in kept]))
    steps = np.array(method.exact_steps, dtype=object)
    for k, change in zip(moved, changes.entries(), strict=True):
        steps[rows[k], columns[k]] -= Fraction(int(change.p), int(change.q))
    return Method(steps, method.name, method.calls)
