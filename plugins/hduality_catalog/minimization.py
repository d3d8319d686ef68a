"""Methods for smooth convex functions. Step sizes are in units of 1/L."""

import math
from typing import Any

import numpy as np

from hduality_catalog.family import per_step
from pepit_hduality import Recurrence
from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.settings import Setting


def gradient_descent(n_steps: int, setting: Setting, step: Any = None, schedule: Any = None) -> Recurrence:
    """A constant `step` (1 unless given), or a `schedule` of N steps."""
    if step is not None and schedule is not None:
        raise InputError("Gradient descent takes a step or a schedule, not both. Leave one out.")
    given = next(each for each in (schedule, step, 1) if each is not None)
    return Recurrence.from_schedule(per_step(given, n_steps, "The step size"))


def silver(n_steps: int, setting: Setting) -> Recurrence:
    """The first N steps of Altschuler and Parrilo's schedule for convex functions, made for N = 2^k − 1."""
    valuations = np.array([(k & -k).bit_length() - 1 for k in range(1, n_steps + 1)])
    return Recurrence.from_schedule(1 + (1 + math.sqrt(2)) ** (valuations - 1.0))


def heavy_ball(n_steps: int, setting: Setting, step: Any = None, momentum: Any = None) -> Recurrence:
    """Polyak's method. With μ > 0 the defaults are his tuning for quadratics; with μ = 0, both are 1/2."""
    root = math.sqrt(setting.normalized_mu)
    tuned = (4 / (1 + root) ** 2, ((1 - root) / (1 + root)) ** 2) if root else (0.5, 0.5)
    steps = per_step(tuned[0] if step is None else step, n_steps, "The step size")
    momenta = per_step(tuned[1] if momentum is None else momentum, n_steps, "The momentum")
    return Recurrence.from_momentum(momenta, steps, 0 * steps)


def nesterov(n_steps: int, setting: Setting) -> Recurrence:
    """The fast gradient method, with constant momentum if μ > 0. The output is its last gradient step."""
    root, theta = math.sqrt(setting.normalized_mu), thetas(n_steps, last=4)
    momentum = np.full(n_steps, (1 - root) / (1 + root)) if root else (theta[:-1] - 1) / theta[1:]
    momentum[-1] = 0
    # x_{k+1} = y_k − s_k, so the first momentum term, x_1 − x_0, is −s_0.
    return Recurrence.from_momentum(momentum, 1 + momentum, momentum)


def triple_momentum(n_steps: int, setting: Setting) -> Recurrence:
    """The method of Van Scoy, Freeman and Lynch, ending at its output sequence."""
    rho = 1 - math.sqrt(positive_mu(setting, "Triple momentum"))
    beta, gain = np.full(n_steps, rho**2 / (2 - rho)), np.full(n_steps, 1 + rho)
    # The memory is ξ_{k−1} − ξ_k, and y_k = ξ_k + lead_k (ξ_k − ξ_{k−1}).
    lead = np.append(beta / (1 + rho), rho**2 / (1 - rho**2))
    return Recurrence((1 + lead[1:]) * gain, (1 + lead[1:]) * beta - lead[:-1], beta, gain)


def ogm(n_steps: int, setting: Setting) -> Recurrence:
    """Kim and Fessler's optimized gradient method."""
    theta = thetas(n_steps, last=8)
    momentum = (theta[:-1] - 1) / theta[1:]
    return Recurrence.from_momentum(momentum, 1 + (2 * theta[:-1] - 1) / theta[1:], momentum)


def thetas(n_steps: int, last: int) -> Array:
    """Nesterov's θ_0, …, θ_N, with `last` in place of 4 in the last one."""
    theta = [1.0]
    for k in range(1, n_steps + 1):
        theta.append((1 + math.sqrt(1 + (last if k == n_steps else 4) * theta[-1] ** 2)) / 2)
    return np.array(theta)


def positive_mu(setting: Setting, title: str) -> float:
    """The normalised μ, for a method that needs one."""
    if not setting.normalized_mu:
        raise InputError(f"{title} needs strong convexity. Give a setting with mu > 0.")
    return setting.normalized_mu
