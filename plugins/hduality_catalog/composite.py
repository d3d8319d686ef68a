"""Methods for sums, and for oracles that are not smooth. Step sizes are in units of 1/L.

Each is its published recurrence, run on a `Trace`: f is called explicitly, and h through its prox.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hduality_catalog.best_smooth import item_inverses
from hduality_catalog.family import per_step
from hduality_catalog.minimization import thetas
from hduality_catalog.tracing import Trace, players
from pepit_hduality import Recurrence
from pepit_hduality.errors import InputError
from pepit_hduality.methods.recurrences import Counted
from pepit_hduality.model.settings import Setting


def proximal_point(n_steps: int, setting: Setting, step: Any = 1) -> Recurrence:
    """z_{k+1} = prox_{step_k}(z_k)."""
    players(setting, "h")
    sizes = _sizes(step, n_steps)
    return replace(Recurrence.from_schedule(sizes), calls=(0,) * n_steps, prox=tuple(sizes))


def ista(n_steps: int, setting: Setting, step: Any = 1) -> Recurrence:
    """z_{k+1} = prox_{step_k}(z_k − step_k ∇f(z_k)): proximal gradient or, on operators, forward–backward."""
    sizes, calls = np.repeat(_sizes(step, n_steps), 2), tuple(players(setting, "fh")) * n_steps
    return replace(Counted.from_schedule(sizes), calls=calls, prox=tuple(sizes * np.tile([0, 1], n_steps)))


def fista(n_steps: int, setting: Setting) -> Recurrence:
    """Beck and Teboulle's: z_{k+1} = prox(v_k − ∇f(v_k)), v_{k+1} = z_{k+1} + (t_k − 1)/t_{k+1} (z_{k+1} − z_k)."""
    trace, t = Trace(setting, "fh", n_steps, kept=1), thetas(n_steps, last=4)[:, None]
    previous, (v,) = trace.base, trace.state
    z, _ = trace.prox(v - trace.gradient(v), 1)
    return trace.repeated(z, [(t[:-1] - 1) / t[1:] * (z - previous)], output=z)


def pogm(n_steps: int, setting: Setting) -> Recurrence:
    """Taylor, Hendrickx and Glineur's proximal optimized gradient method."""
    trace, theta = Trace(setting, "fh", n_steps, kept=2), thetas(n_steps, last=8)[:, None]
    z, (previous, u), a, b = trace.base, trace.state, (theta[:-1] - 1) / theta[1:], theta[:-1] / theta[1:]
    w = z - trace.gradient(z)
    z, u = trace.prox(w + a * (w - previous + u) + b * (w - z), 1 + a + b)
    return trace.repeated(z, [w - z, u], output=z)


def optista(n_steps: int, setting: Setting) -> Recurrence:
    """Jang, Das Gupta and Ryu's optimal proximal gradient method."""
    trace, theta = Trace(setting, "fh", n_steps, kept=2), thetas(n_steps, last=8)[:, None]
    v, (z, previous), now = trace.base, trace.state, theta[:-1]
    gamma, gradient = 2 * now * (1 - (2 * now**2 - now) / theta[-1] ** 2), trace.gradient(v)
    z, u = trace.prox(z - gamma * gradient, gamma)
    w = v - gradient - u
    v = w + ((now - 1) * (w - previous) + now * (w - v)) / theta[1:]
    return trace.repeated(v, [z - v, w - v], output=z)


def prox_item(n_steps: int, setting: Setting) -> Recurrence:
    """ITEM with a prox, for a strongly convex f."""
    trace = Trace(setting, "fh", n_steps, kept=1)
    if not (mu := float(setting.terms[trace.oracles[0]].mu)):
        raise InputError("Prox-ITEM needs a strongly convex smooth term. Give it mu > 0.")
    inverse = item_inverses(n_steps, mu)
    beta, delta = np.append(0, inverse[1:] / inverse[:-1] / (1 - mu))[:, None], (mu + inverse[:, None]) ** -0.5
    z, (w,) = trace.base, trace.state
    gradient = trace.gradient(v := z + beta * (w - z))
    z, u = trace.prox(z - delta * gradient + mu * delta * (v - z), delta)
    return trace.repeated(z, [v - gradient - u - z], output=z)


def douglas_rachford(n_steps: int, setting: Setting, step: Any = 1) -> Recurrence:
    """v = J_T z_k, w = J_B(2v − z_k), z_{k+1} = z_k + w − v, with T the first term and B the second."""
    trace, (size,) = Trace(setting, "hh", n_steps, kept=0), _sizes(step, 1).astype(float)
    v, _ = trace.prox(z := trace.base, size, role=0)
    w, _ = trace.prox(2 * v - z, size)
    return trace.repeated(z + w - v, [], output=w)


def feg(n_steps: int, setting: Setting) -> Recurrence:
    """Lee and Kim's fast extragradient method. Its first two calls are both at z_0, and count as one."""
    trace, k = Trace(setting, "f", n_steps, kept=1), np.arange(n_steps)[:, None]
    anchor, (z,) = trace.base, trace.state
    w = k / (k + 1) * z
    z = w - trace.gradient(w - k / (k + 1) * trace.gradient(z))
    whole = trace.repeated(anchor, [z], output=z)
    return Counted(whole.step[1:], whole.use[1:], whole.decay[1:], whole.gain[1:])


def _sizes(step: Any, n_steps: int) -> Any:
    if not ((sizes := per_step(step, n_steps, "The step size")) > 0).all():
        raise InputError("A prox or resolvent needs a positive step. Give every step a size above 0.")
    return sizes
