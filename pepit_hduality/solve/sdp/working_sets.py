"""The Newton equations of a program with many idle multipliers, factorised for the others alone.

A multiplier whose inequality has much to spare hardly moves the rest. So a few rounds of conjugate gradients find the
idle ones' step, and the factorisation gives the others'. Both points stay exactly feasible, for every inequality: an
error only moves them off the central path. The working set is chosen afresh in each iteration.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp.newton import Factorise, Linearisation, Move, NewtonSystem, RightSide, Step
from pepit_hduality.solve.sdp.program import Inequalities

#: Conjugate gradients stop at this share of the right side, or after this many rounds.
ENOUGH, ROUNDS = 1e-2, 12


@dataclass(frozen=True)
class WorkingSet:
    """A way to factorise, for a program with no equations whose variables are the rate and multipliers.

    Attributes:
        factorise: The way for the working set.
        size: How many of the least idle multipliers it holds. Much less than the Gram entries takes many rounds.
    """

    factorise: Factorise
    size: int

    def __call__(self, system: Linearisation) -> NewtonSystem:
        order = np.argsort(system.weights[: system.atoms.count])
        return _Reduced(system, np.union1d(order[: self.size], 0), self.factorise)


class _Reduced:
    def __init__(self, system: Linearisation, chosen: Array, factorise: Factorise) -> None:
        program, count, linear = system.program, system.atoms.count, system.program.inequalities
        self._chosen, self._idle = chosen, np.setdiff1d(np.arange(count), chosen)
        self._kept, self._weights = np.append(chosen, np.arange(count, len(system.weights))), system.weights
        self._atoms, self._rows = system.atoms[self._idle], linear.rows[:, self._idle]
        bounds = Inequalities(np.arange(len(chosen)), linear.signs[chosen], linear.rows[:, chosen], linear.offset)
        smaller = replace(program, inequalities=bounds, equations=program.equations[:, chosen])
        self._system = factorise(Linearisation(smaller, system.R, system.atoms[chosen], system.weights[self._kept]))
        self.error = 0.0

    def solve(self, right: RightSide, refine: bool) -> Step:
        idle, weights, nothing = self._idle, self._weights[self._idle], RightSide(*(0 * each for each in right))
        size = np.sum(right.matrix**2) + np.sum(right.vector**2 / self._weights)
        step = self._given(dy := right.vector[idle] / weights, right, refine)
        residual, direction, previous = -step.z[idle], 0 * dy, np.inf
        for _ in range(ROUNDS if refine else 0):
            if (error := residual @ (residual / weights)) < ENOUGH**2 * size:
                break
            direction, previous = residual / weights + error / previous * direction, error
            image = weights * direction + self._given(direction, nothing, refine=False).z[idle]
            length = error / (direction @ image)
            dy, residual = dy + length * direction, residual - length * image
        step = self._given(dy, right, refine) if direction.any() else step
        left = refine * float(np.sqrt(residual @ (residual / weights) / size)) / (5 * ENOUGH)
        self.error = max(self.error, self._system.error, left)
        return step

    def _given(self, idle_step: Array, right: RightSide, refine: bool) -> Step:
        """The solution with this step of the idle multipliers, which meets all but their own complementarity."""
        chosen, idle, kept = self._chosen, self._idle, self._kept
        dy, ds, dz = np.zeros(len(right.dual)), np.zeros(len(right.vector)), np.zeros(len(right.vector))
        dy[idle] = ds[idle] = idle_step
        dS, ds[len(dy) :] = self._atoms.apply(idle_step), self._rows @ idle_step
        vector = (right.vector - self._weights * ds)[kept]
        step = self._system.solve(RightSide(right.matrix - dS, vector, right.dual[chosen], right.shortfall), refine)
        dy[chosen], dz[kept] = step.move.y, step.z
        ds[kept] += step.move.s
        dz[idle] = right.dual[idle] - self._atoms.adjoint(step.Z) - step.z[len(chosen) :] @ self._rows
        return Step(Move(dy, dS + step.move.S, ds), step.Z, dz, step.w)
