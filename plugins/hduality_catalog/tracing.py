"""Running the body of a published loop on coefficients in place of vectors, for all its rounds at once."""

import numpy as np

from pepit_hduality import Recurrence
from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.recurrences import Counted
from pepit_hduality.model.settings import Setting
from pepit_hduality.model.sums import Nonsmooth

_SETTINGS = {
    "f": "one operator that is called explicitly, such as LipschitzMonotone(L)",
    "h": "Convex() or Monotone()",
    "fh": "a smooth or cocoercive term and one with a prox, such as Sum(SmoothConvex(L), Convex())",
    "hh": "two terms with a prox or resolvent, such as Sum(Monotone(), Monotone())",
}


def players(setting: Setting, roles: str) -> list[int]:
    """The term of the setting that plays each role: f if it is called explicitly, h if through its prox."""
    parts = setting.parts
    nonsmooth = sum(isinstance(part, Nonsmooth) for part in parts)
    if len(parts) != len(roles) or setting.returns_point or (roles != "hh" and nonsmooth != roles.count("h")):
        raise InputError(f"This method is not one for {setting}. It needs {_SETTINGS[roles]}.")
    return sorted(range(len(parts)), key=lambda index: isinstance(parts[index], Nonsmooth))


class Trace:
    """A round of two calls. A vector has a row for each round: its weights on the round's state and answers.

    A coefficient that varies is a column, with a row for each round.

    Attributes:
        base: One of the loop's points. The others are their differences from it.
        state: The loop's other vectors. Each starts at zero, so a point starts at y_0.
    """

    def __init__(self, setting: Setting, roles: str, rounds: int, kept: int) -> None:
        self.oracles = players(setting, roles)
        self.base = np.zeros((rounds, kept + 2))
        *self.state, first, second = self.base + np.eye(kept + 2)[:, None]
        self._answers, self._calls = [first, second], list[tuple[Array, int, Array]]()

    def gradient(self, point: Array) -> Array:
        """The first oracle's answer at the point."""
        return self.prox(point, 0, role=0)[1]

    def prox(self, point: Array, step: float | Array, role: int = -1) -> tuple[Array, Array]:
        """The prox's output, and the subgradient there."""
        answer = self._answers[len(self._calls)]
        self._calls.append((point, self.oracles[role], step + self.base[:, :1]))
        return point - step * answer, answer

    def repeated(self, base: Array, state: list[Array], output: Array) -> Recurrence:
        """The loop, from the next round's base and state. Its memory is the state and the first answer."""
        (first, one, first_step), (second, other, second_step) = self._calls
        rounds, kept = len(base), len(state)
        following = np.stack([*state, self.base], axis=1)
        given = base[:-1] + np.einsum("ri,rij->rj", first[1:, : kept + 1], following[:-1])
        moves = np.stack([first - second, second - np.vstack([given, output[-1]])], axis=1)
        use, step = moves[..., :-1].copy(), np.column_stack([moves[:, 0, kept], moves[:, 1, -1]])
        decay, gain = np.zeros((rounds, 2, kept + 1, kept + 1)), np.zeros((rounds, 2, kept + 1))
        use[:, 0, kept], decay[:, 0, :kept, :kept], gain[:, 0, kept] = 0, np.eye(kept), 1
        decay[:, 1], gain[:, 1] = following[..., :-1], following[..., -1]
        step, use, decay, gain = (each.reshape(2 * rounds, *each.shape[2:]) for each in (step, use, decay, gain))
        prox = tuple(np.hstack([first_step, second_step]).ravel().tolist())
        return Counted(step, use, decay, gain, (one, other) * rounds, prox)
