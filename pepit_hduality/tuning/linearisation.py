"""The best method near a given one, to first order.

The slack is linear in the multipliers and, for fixed multipliers, smooth in the steps. Changing H̃[k, i]
moves the iterates by −p_k·s_i, where p_k is the method's response to a push at step k. So each step's
coefficient matrix has rank two, like each multiplier's, and one program holds both.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.calls import condition_rows
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.trajectory import Trajectory, respond
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.sdp.extension import minimiser, with_limits, with_variables
from pepit_hduality.solve.sdp.program import Atoms


class FreeSteps:
    """The entries of H̃ that may change. In a self-dual method, each moves with its mirror image.

    A first call at the start stays there, a last call that feeds no step feeds none, and a prox stays a prox.

    Args:
        like: A problem whose calls are kept.
        schedule: Only the steps of gradient descent or, in a sum, of proximal gradient.

    Attributes:
        conditions: Orthonormal rows that a change must be orthogonal to, for the row and column conditions to last.
    """

    def __init__(self, like: Problem, schedule: bool, self_dual: bool) -> None:
        method, n = like.method, len(like.method.calls)
        self._calls, allowed = method.calls, np.tri(n, k=-1, dtype=bool) | np.diag(method.steps.diagonal() > 0)
        for block in method.blocks:
            allowed[block[0]] &= method.steps[block[0]].any()
            allowed[:, block[-1]] &= method.steps[:, block[-1]].any()
        rows, columns = np.nonzero(allowed)
        # In a schedule, an answer moves each oracle's point once: at that oracle's next call, or at its own prox.
        kept = (method.previous[rows] + (method.steps.diagonal()[columns] > 0) <= columns) | (not schedule)
        kept &= (rows + columns < n) | (not self_dual)
        rows, columns = rows[kept], columns[kept]
        self.count = len(rows)
        self.mirrored = np.flatnonzero((rows + columns < n - 1) & self_dual)
        self.rows = np.append(rows, n - 1 - columns[self.mirrored])
        self.columns = np.append(columns, n - 1 - rows[self.mirrored])
        self.prox = rows == columns
        excess = condition_rows(method.calls, self.rows, self.columns, with_offsets=like.setup == "DG")
        excess[:, self.mirrored] += excess[:, self.count :]
        self.conditions = orth(excess[:, : self.count].T).T if excess.size else np.zeros((0, self.count))

    def values(self, method: Method) -> Array:
        """The free entries of this method."""
        return np.asarray(method.steps[self.rows, self.columns][: self.count])

    def allowed(self, change: Array) -> Array:
        """The nearest change that keeps the row and column conditions."""
        return np.asarray(change - self.conditions.T @ (self.conditions @ change))

    def method(self, values: Array) -> Method:
        """The method with these free entries, and zeros elsewhere."""
        steps = np.zeros((len(self._calls),) * 2)
        steps[self.rows, self.columns] = np.append(values, values[self.mirrored])
        return Method(steps, calls=self._calls)


def linear_step(
    estimation: Estimation, certificate: Certificate, free: FreeSteps, radius: float, gap: float
) -> tuple[Array, float] | None:
    """A change of the free steps, each by at most `radius`, and the τ² that it is predicted to reach."""
    problem, run = estimation.problem, estimation.run
    idle = len(problem.calls) - len(problem.method.calls)
    partners = respond(problem.calls.method, problem.calls.mu, np.eye(len(run.y))).T @ _pulls(certificate, run)
    partners = partners[free.rows + idle] @ estimation.basis * radius / estimation.slack_unit
    atoms = Atoms((run.s @ estimation.basis)[free.columns + idle], partners, free.mirrored)

    count, box = len(estimation.program.cost), np.ones(free.count)
    lowest = np.where(free.prox, np.minimum(box, 0.5 * free.values(problem.method) / radius), box)
    program = with_variables(estimation.program, atoms)
    program = with_limits(program, np.append(np.zeros(count), -lowest), np.append(np.full(count, np.inf), box))
    program = replace(
        program,
        equations=np.vstack([program.equations, np.pad(free.conditions, ((0, 0), (count, 0)))]),
        targets=np.pad(program.targets, (0, len(free.conditions))),
    )
    found = minimiser(program, gap * certificate.tau**2 / estimation.rate_unit)
    return None if found is None else (free.allowed(radius * found[count:]), float(found[0] * estimation.rate_unit))


def _pulls(certificate: Certificate, run: Trajectory) -> Array:
    """The gradient of C̃_N − τ·tr(gᵀΛx) in each call's point, with the g of each call held."""
    calls, criterion, n = run.problem.calls, certificate.problem.setup.terminal, len(run.y)
    weights, last = certificate.tau * certificate.multipliers, calls.last
    in_x, in_g = weights.T @ run.g, weights[n:] @ run.x
    share = 1 - calls.ell * calls.mu
    pulls = -share[:, None] * in_x[:n]
    pulls[calls.indexed[n:]] -= calls.lipschitz[calls.indexed[n:], None] * (in_g + in_x[n:] / 2)
    at_point, at_answers = criterion.form @ np.array([run.y[-1], run.s[last].sum(axis=0)])
    pulls[-1] += at_point
    pulls[last] += calls.mu[last, None] * (at_answers + float(criterion.weight) * run.y[last])
    return np.asarray(pulls)
