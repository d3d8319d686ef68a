"""Methods for fixed points. With ρ = (1 − μ)/(1 + μ), the contraction is T y = y − (1 + ρ) s."""

from typing import Any

import numpy as np

from hduality_catalog.family import Known, per_step, require_in_range, unbounded_without
from pepit_hduality import Recurrence
from pepit_hduality.model.settings import Setting


def picard(n_steps: int, setting: Setting) -> Recurrence:
    """y_{k+1} = T y_k."""
    return Recurrence.from_schedule(np.full(n_steps, 1 + _factor(setting)))


def krasnoselskii_mann(n_steps: int, setting: Setting, relaxation: Any = 0.5) -> Recurrence:
    """y_{k+1} = (1 − relaxation_k) y_k + relaxation_k T y_k."""
    return Recurrence.from_schedule((1 + _factor(setting)) * per_step(relaxation, n_steps, "The relaxation"))


def halpern(n_steps: int, setting: Setting, anchor: Any = None) -> Recurrence:
    """y_{k+1} = anchor_k y_0 + (1 − anchor_k) T y_k; the default anchor_k is 1/(k + 2)."""
    weights = per_step(1 / np.arange(2, n_steps + 2) if anchor is None else anchor, n_steps, "The anchor")
    kept = 1 - weights.astype(float)
    # The memory is y_0 − y_k.
    return Recurrence(kept * (1 + _factor(setting)), -weights.astype(float), kept, kept * (1 + _factor(setting)))


def ohm(n_steps: int, setting: Setting) -> Recurrence:
    """Park and Ryu's optimal Halpern method: anchor_k = 1 / Σ_{i ≤ k+1} ρ^(−2i)."""
    powers = _factor(setting) ** (2.0 * np.arange(n_steps + 1))
    return halpern(n_steps, setting, (powers / np.cumsum(powers))[1:])


def best(n_steps: int, setting: Setting, setup: str) -> Recurrence:
    """OHM for (D,G), and else Picard's steps. In (G,D) the first goes to the centre of the ball that holds y⋆."""
    best_known(n_steps, setting, setup)
    if setup == "DG":
        return ohm(n_steps, setting)
    sizes = picard(n_steps, setting).step
    return Recurrence.from_schedule(np.append(1 / (1 - _factor(setting)), sizes[1:]) if setup == "GD" else sizes)


def best_known(n_steps: int, setting: Setting, setup: str) -> Known:
    """τ = 1 / Σ_{i ≤ N} ρ^(−i) in (D,G), ρ^N in (D,D) and (G,G), and ρ^N/(1 − ρ) in (G,D).

    A function's gradient is such an operator too.
    """
    rho, k = _factor(setting), np.arange(n_steps)
    if setup == "GD" and rho == 1:
        raise unbounded_without(setup, "a factor below 1")
    require_in_range(rho**n_steps > 1e-150, n_steps)
    powers = rho ** (n_steps - 1.0 - 2 * k)
    if setup == "DG":
        sums = np.cumsum(rho ** (2.0 * np.arange(n_steps + 1)))
        links = [(k, k + 1, sums[:-1] * sums[1:] / sums[-1] * powers), (k[-1:] + 1, -1, np.ones(1))]
        return Known(setup, rho**n_steps / (1 + (rho ** (k + 1.0)).sum()), links, symmetric=True)
    if setup == "GG":
        return Known(setup, rho**n_steps, [(k, k + 1, powers / (1 + rho))], symmetric=True)
    if setup == "DD":
        return Known(setup, rho**n_steps, [(k, -1, (1 + rho) * powers)], symmetric=True)
    return Known(setup, rho**n_steps / (1 - rho), [(k, -1, powers * np.where(k, 1 - rho**2, 1))], symmetric=True)


def dual_ohm_known(n_steps: int, setting: Setting) -> Known:
    """The image of OHM's: its multipliers, reversed and inverted, tie each point to the last."""
    ohms = best_known(n_steps, setting, "DG")
    (k, _, weights), star = ohms.links
    return Known("DG", ohms.tau, [(k, n_steps, 1 / weights[::-1]), star], symmetric=True)


def _factor(setting: Setting) -> float:
    return float((1 - setting.exact_mu) / (1 + setting.exact_mu))
