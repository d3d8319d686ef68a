"""A method of one explicit oracle, or of proximal gradient steps, in the forms that papers print."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.recurrences import short_recurrence
from pepit_hduality.model.method import Method
from pepit_hduality.model.settings import Setting, SmoothConvex

Kind = Literal["steps", "anchored", "reflected", "nesterov", "momentum"]


@dataclass(frozen=True, eq=False)
class MomentumForm:
    """The coefficients a, b and c, with an entry for each step, of one of these, in normalised units:

    steps       y_{k+1} = y_k − b_k s_k
    anchored    y_{k+1} = y_k + a_k (y_0 − y_k) − b_k s_k
    reflected   y_{k+1} = y_k + a_k (T y_k − T y_{k−1}), with T y_{−1} = y_0
    nesterov    x_{k+1} = y_k − s_k, y_{k+1} = x_{k+1} + a_k (x_{k+1} − x_k) + b_k (x_{k+1} − y_k), with x_0 = y_0
    momentum    y_{k+1} = y_k + a_k (y_k − y_{k−1}) − b_k s_k + c_k s_{k−1}, with a_0 = c_0 = 0
    """

    kind: Kind
    a: Array
    b: Array
    c: Array


def momentum_form(method: Method, setting: Setting) -> MomentumForm | None:
    """The first form that fits, or None if the method needs more than one memory vector."""
    short = short_recurrence(method) if method.is_plain and method.n_steps else None
    if short is None or (short.memory and not short.momentum_form):
        return None
    step, unit, zero = short.step, float(setting.answer_unit), np.zeros(len(short.step))
    if not short.memory:
        return MomentumForm("steps", zero, step, zero)
    decay, gain, noise = short.decay[:-1, 0, 0], short.gain[:-1, 0], 1e-12 * np.abs(step).max()
    held = np.append(False, (gain != 0) | (decay != 0))[:-1] & (np.append(0, np.cumsum(gain != 0))[:-1] > 0)

    def momenta(ratio: float) -> Array | None:
        """β, if the previous answer has the weight ratio·β. Where the memory is zero, its decay says nothing."""
        free = step[:-1] == ratio
        beta = np.where(
            held, decay, np.where(free, (ratio == 1) * (step[1:] - 1), gain / np.where(free, 1, step[:-1] - ratio))
        )
        return np.append(0, beta) if np.abs(beta * (step[:-1] - ratio) - gain).max(initial=0) <= noise else None

    anchors = np.append(1 - step[0] / unit, -gain / np.where(step[:-1] == 0, np.inf, step[:-1]))
    missed = np.append((decay * anchors[:-1] - anchors[1:] * (1 - anchors[:-1]))[1:], gain + anchors[1:] * step[:-1])
    if np.abs(missed).max(initial=0) <= noise and (setting.kind == "operator" or len(step) > 3):
        return MomentumForm("anchored", anchors, step, zero)
    if setting.is_map and (beta := momenta(unit)) is not None and np.abs(beta * unit - step)[1:].max() <= noise:
        return MomentumForm("reflected", step / unit, zero, zero)
    if (beta := momenta(0)) is not None and (len(step) > 2 or not isinstance(setting, SmoothConvex)):
        return MomentumForm("momentum", beta, step, zero)
    if isinstance(setting, SmoothConvex) and (beta := momenta(1)) is not None:
        extra = np.where(np.abs(step - 1 - beta) <= noise, 0, step - 1 - beta)
        return MomentumForm("nesterov", beta + extra * (alone := not extra[1:].any()), extra * (not alone), zero)
    previous = decay * step[:-1] - gain
    return MomentumForm("momentum", np.append(0, decay), step, np.append(0, previous))


class ProximalForm(NamedTuple):
    """A forward step and a prox P_k in each iteration, in normalised units, with x_0 = v_0 = z_0 = y_0.

    Put M_k = x_{k+1} + a_k (x_{k+1} − x_k) + b_k (x_{k+1} − y_k) + c_k·p_k. The kinds are:

    momentum last, as in FISTA      x_{k+1} = P_k(y_k − step_k s_k), y_{k+1} = M_k, with c = 0
    prox last, as in POGM           x_{k+1} = y_k − s_k, v_{k+1} = M_k, y_{k+1} = P_k(v_{k+1}), with p_k = v_k − y_k
    prox apart, as in OptISTA       z_{k+1} = P_k(w_k − step_k s_k), x_{k+1} = y_k + (z_{k+1} − w_k)/step_k,
                                    y_{k+1} = M_k, with w_k = z_k + pull_k (y_k − z_k) and p_k = z_{k+1} − x_{k+1}
    """

    kind: Literal["momentum last", "prox last", "prox apart"]
    steps: Array
    pull: Array
    a: Array
    b: Array
    c: Array


def proximal_form(method: Method) -> ProximalForm | None:
    """The first form that a run on random answers follows."""
    n, calls = len(method.calls) // 2, method.calls
    if method.wiring or not n or calls[0] == calls[1] or calls != (*calls[:2] * n, calls[0]):
        return None
    if method.prox[::2].any() or not (steps := method.prox[1::2]).all():
        return None
    s = np.random.default_rng(0).standard_normal((len(calls), 8))
    points = -method.summed(method.moves(s))
    y, z, g, u = points[:-1:2], points[1::2], s[:-1:2], s[1::2]
    v, noise, following = z + steps[:, None] * u, 1e-13 * (np.abs(z).max(axis=1) + steps) * n**0.5, points[2::2]

    def before(rows: Array) -> Array:
        return np.vstack([y[:1], rows[:-1]])

    def fit(target: Array, *columns: Array) -> Array | None:
        weights = [*map(_fitted, np.stack(columns, axis=2), target, noise)]
        return None if any(each is None for each in weights) else np.array(weights).T

    w, apart, never = v + steps[:, None] * g, y - g - u, 0 * y
    pull = fit(w - before(z), y - before(z))
    for kind, missed, x, moved, pushes in (
        ("momentum last", w - y, z, following, [(0, 1)]),
        ("prox last", following - z, y - g, v, [(0, 1, 2)]),
        ("prox apart", never + (pull is None), apart, following, [(0, 1), (3,), (0, 1, 3)]),
    ):
        every = [x - before(x), x - y, before(v) - y, z - x]
        for used in pushes if (np.abs(missed).max(axis=1) <= noise).all() else ():
            columns = [every[k] if k in used else never for k in (0, 1, max(2, *used))]
            if (weights := fit(moved - x, *columns)) is not None:
                pulled = pull[0] if pull is not None and kind == "prox apart" else 0 * steps
                return ProximalForm(cast(Any, kind), steps, pulled, *weights)
    return None


def _fitted(columns: Array, target: Array, noise: float) -> Array | None:
    """Three weights that give the target from as few of the columns as will do."""
    weights, count = np.zeros(3), columns.shape[1]
    for used in (list(each) for size in range(count + 1) for each in combinations(range(count), size)):
        fitted = np.linalg.lstsq(columns[:, used], target)[0]
        if np.abs(columns[:, used] @ fitted - target).max() <= noise:
            weights[used] = fitted
            return weights
    return None
