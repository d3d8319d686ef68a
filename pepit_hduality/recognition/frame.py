"""A model's vectors and values, rewritten in terms of y_0 − y⋆, the answers s_i and the values h_i."""

from dataclasses import dataclass

import numpy as np

from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.problems.settings import Implicit, Setting
from pepit_hduality.recognition.samples import Samples, same_point
from pepit_hduality.recognition.transcript import Quadratic, Transcript

SEVERAL_STARTS = (
    "The model has several starting points, or a free vector such as an error term. Only methods that "
    "start from one point and use exact answers have a dual: for one, start every sequence from the first point."
)


@dataclass(frozen=True, eq=False)
class Form:
    """zᵀ·matrix·z + weights·h in z = (s_0, …, s_K, y_0 − y⋆), with the rounding that its entries may hold."""

    matrix: Array
    weights: Array
    noise: float


class Frame:
    """The change of coordinates.

    Attributes:
        iterates: Row k is y_k − y⋆ in the basis (s_0, …, s_K, y_0 − y⋆).
        index: The iterate that each query is. A point queried twice is one iterate.
        rounding: The relative rounding that the framework's arithmetic may have left in a coordinate.
    """

    def __init__(self, model: Transcript, samples: Samples, setting: Setting) -> None:
        self._model, self._samples, self._setting = model, samples, setting
        queries, count = samples.queries, model.points.shape[1]
        # Each leaf in terms of (s_0, …, s_K) and of the leaves that no query owns.
        self._in_answers, self._in_free = np.zeros((count, len(queries))), np.eye(count)
        self.index: dict[int, int] = {}
        rows, starts = np.zeros((len(queries), len(queries))), np.zeros((len(queries), count))
        size = 0
        for k in queries:
            asked = model.points[k] + (float(setting.step) * model.answers[k] if isinstance(setting, Implicit) else 0)
            asked[samples.leaf[k]] = 0
            rows[size], starts[size] = asked @ self._in_answers, asked @ self._in_free
            seen = same_point(np.hstack([rows[:size], starts[:size]]), np.append(rows[size], starts[size]))
            self.index[k] = int(np.argmax(seen)) if seen.any() and not model.verbatim else size
            self._define(k, rows[self.index[k]], starts[self.index[k]])
            size += self.index[k] == size

        self._in_answers, self._start = self._in_answers[:, :size], starts[0]
        self.iterates = np.column_stack([rows[:size, :size], np.ones(size)])
        self.rounding = 16 * EPSILON * np.sqrt(size + 1) * np.abs(self.iterates).max()
        self._star = None if samples.star is None else model.points[samples.star]
        self._require_one_start(starts[:size])

    def _define(self, k: int, row: Array, start: Array) -> None:
        """Write query k's leaf through its normalised answer."""
        setting, leaf = self._setting, self._samples.leaf[k]
        s = np.eye(1, len(row), self.index[k])[0]
        unit = 1 / float(setting.step) if isinstance(setting, Implicit) else float(setting.answer_unit)
        answer, free = (row - unit * s, start) if setting.is_map else (unit * s, 0 * start)
        factor = self._model.answers[k, leaf]
        self._in_answers[leaf], self._in_free[leaf] = answer / factor, free / factor

    def _require_one_start(self, starts: Array) -> None:
        distance = self._start - (0 if self._star is None else self._star)
        if not np.abs(distance).max() > 0:
            raise UnsupportedModelError(
                "The first point that the metric depends on is the solution itself. Start from set_initial_point()."
            )
        drift = starts - self._start
        if np.abs(drift).max() <= self.rounding * np.abs(self._start).max():
            return
        known = np.array([self._start, distance]).T
        if np.allclose(known @ np.linalg.lstsq(known, drift.T)[0], drift.T, atol=1e-12 * np.abs(drift).max()):
            raise UnsupportedModelError(
                "A step uses the minimiser or the origin: the weights of the earlier points do not add up to 1. "
                "A fixed-step method moves from y_0 along the oracle's answers only. Check its coefficients."
            )
        raise UnsupportedModelError(SEVERAL_STARTS)

    def form(self, expression: Quadratic, what: str) -> Form:
        """The expression in the new coordinates. Nothing of it may be lost on the way."""
        leaves = np.hstack([self._in_answers, self._in_free])
        size = self._in_answers.shape[1]
        gram = leaves.T @ expression.gram @ leaves
        noise = self.rounding * float((np.abs(leaves).T @ np.abs(expression.gram) @ np.abs(leaves)).max())

        directions = np.zeros((size + 1, len(gram)))
        directions[:size, :size] = np.eye(size)
        if self._star is not None:
            directions[size, size:] = self._start - self._star
        inverse = directions / np.maximum((directions**2).sum(axis=1, keepdims=True), np.finfo(float).tiny)
        matrix = inverse @ gram @ inverse.T
        lost = np.abs(gram - directions.T @ matrix @ directions) > noise
        if lost.any():
            raise self._outside(lost[size:].any(axis=1), what)

        weights = self._weights(expression, what)
        if isinstance(self._setting, Implicit):  # the value at the prox's output is (h − ½‖s‖²) / step
            matrix[:size, :size] -= np.diag(weights) / 2
        return Form(matrix, weights, max(noise, self.rounding * np.abs(weights).max()))

    def _outside(self, leaves: Array, what: str) -> UnsupportedModelError:
        """Why an expression involves these leaves in a way that the coordinates cannot hold."""
        if self._star is not None and (leaves & (self._start == 0) & (self._star == 0)).any():
            return UnsupportedModelError(SEVERAL_STARTS)
        if self._star is None:
            return UnsupportedModelError(
                f"The {what} measures a distance, but the model declares no solution. Measure it to "
                "stationary_point() or, for a Lipschitz operator, to fixed_point()."
            )
        return UnsupportedModelError(
            f"The {what} depends on where the origin is, or on a point that uses the minimiser. "
            "Measure an iterate's distance to the solution, as in (x - xs) ** 2."
        )

    def _weights(self, expression: Quadratic, what: str) -> Array:
        """The weight of each h_k. What is left over must be the matching multiple of −f⋆."""
        model, star = self._model, self._samples.star
        weights, left = np.zeros(len(self.iterates)), expression.values.copy()
        if not left.any():
            return weights
        at_star = np.zeros(len(left)) if star is None else model.values[star]
        for k, index in self.index.items():
            for leaf in np.flatnonzero(model.values[k] * (at_star == 0)):
                weights[index] += (weight := left[leaf] / model.values[k, leaf])
                left -= weight * (model.values[k] - at_star)
        unmeasured = star is None or any(not model.values[k].any() for k in self.index)
        if unmeasured or np.abs(left).max() > 8 * EPSILON * np.abs(expression.values).max():
            raise UnsupportedModelError(
                f"The {what} holds a function value that is not measured from the minimum. "
                "Write it as f(x) - f(xs), with xs from stationary_point()."
            )
        return weights * float(self._setting.value_unit)
