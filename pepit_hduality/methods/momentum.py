"""A method of one explicit oracle in the forms that papers print."""

from dataclasses import dataclass
from typing import Literal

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
