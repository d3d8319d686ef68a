"""Methods for fixed points. With ρ = (1 − μ)/(1 + μ), the contraction is T y = y − (1 + ρ) s."""

from typing import Any

import numpy as np

from hduality_catalog.family import per_step
from pepit_hduality import Certificate, Method, Problem
from pepit_hduality.certificates.embeddings import embed
from pepit_hduality.problems.numbers import Array
from pepit_hduality.problems.settings import Setting


def picard(n_steps: int, setting: Setting) -> Array:
    """y_{k+1} = T y_k."""
    return np.diag(np.full(n_steps, 1 + _factor(setting)), -1)


def picard_certificate(n_steps: int, setting: Setting) -> Certificate:
    """τ = ρ^N in (D,D)."""
    rho = _factor(setting)
    weights = (1 + rho) * rho ** (n_steps - 1.0 - 2 * np.arange(n_steps))
    problem = Problem(Method(picard(n_steps, setting), "Picard iteration"), setting, "DD")
    return Certificate(problem, rho**n_steps, embed(-np.diag(weights), "V"))


def krasnoselskii_mann(n_steps: int, setting: Setting, relaxation: Any = 0.5) -> Array:
    """y_{k+1} = (1 − relaxation_k) y_k + relaxation_k T y_k."""
    return np.diag((1 + _factor(setting)) * per_step(relaxation, n_steps, "The relaxation"), -1)


def halpern(n_steps: int, setting: Setting, anchor: Any = None) -> Array:
    """y_{k+1} = anchor_k y_0 + (1 − anchor_k) T y_k; the default anchor_k is 1/(k + 2)."""
    weights = per_step(1 / np.arange(2, n_steps + 2) if anchor is None else anchor, n_steps, "The anchor")
    steps, total = np.zeros((n_steps + 1,) * 2), np.zeros(n_steps + 1)
    for k, weight in enumerate(weights.astype(float)):
        steps[k + 1] = -weight * total
        steps[k + 1, k] = (1 - weight) * (1 + _factor(setting))
        total += steps[k + 1]
    return steps


def ohm(n_steps: int, setting: Setting) -> Array:
    """Park and Ryu's optimal Halpern method: anchor_k = 1 / Σ_{i ≤ k+1} ρ^(−2i)."""
    powers = _factor(setting) ** (2.0 * np.arange(n_steps + 1))
    return halpern(n_steps, setting, (powers / np.cumsum(powers))[1:])


def ohm_certificate(n_steps: int, setting: Setting) -> Certificate:
    """τ = 1 / Σ_{i ≤ N} ρ^(−i) in (D,G)."""
    rho = _factor(setting)
    k = np.arange(n_steps + 1.0)
    tau, sums = rho**n_steps / (rho**k).sum(), np.cumsum(rho ** (2 * k))
    links = sums[:-1] * sums[1:] / sums[-1] * rho ** (n_steps - 2 * k[:-1] - 1)
    multipliers = np.diag(links, 1) + np.diag(links, -1)
    multipliers -= np.diag(multipliers.sum(axis=1))
    multipliers[-1, -1] -= 1
    return Certificate(Problem(Method(ohm(n_steps, setting), "OHM"), setting, "DG"), tau, multipliers)


def _factor(setting: Setting) -> float:
    return float((1 - setting.exact_mu) / (1 + setting.exact_mu))
