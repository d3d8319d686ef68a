"""The paper's lifted slack matrices, between which the certificate maps are congruences."""

import numpy as np

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.trajectory import transformed_steps


def reversal(size: int) -> Array:
    """P = SR: ones on and below the antidiagonal."""
    return np.tri(size)[:, ::-1]


def lifted_slack(problem: Problem, tau: float, multipliers: Array) -> Array:
    """The matrix 𝓛 of Shu and Wang: semidefinite exactly when the multipliers are an unsigned certificate.

    For (D,S) and (S,G) the arguments follow the paper's appendix, not `Certificate`: `tau` is the
    squared rate, and the multipliers are τ·Λ for (D,S), and Λ/τ before its row sums are moved to
    column 0 for (S,G).
    """
    name, q, n = problem.setup.name, problem.setting.q, problem.n_steps + 1
    if name not in ("DD", "DG", "GD", "GG", "DS", "SG") or (name[0] == "G" and q == 0):
        raise InputError(
            "The paper lifts the setups DD, DG, DS and SG, and GD and GG when mu > 0. "
            "For any other problem use Certificate.slack()."
        )
    H, v = transformed_steps(problem.method, q)
    SH, eta, identity = np.cumsum(H, axis=0), v[-1], np.eye(n)
    c_0, c_N = q if name[0] == "G" else 1 + q, 1 + q if name[1] == "D" else q
    theta = (1 + q - c_0) / c_0
    A = SH + theta * np.outer(v, identity[0])
    zeta = c_N * (1 + theta) * eta
    columns = [(1 + theta) * multipliers @ v, identity[-1] - c_N * (SH[-1] + theta * eta * identity[0])]
    corner = [[tau, zeta], [zeta, tau]]
    if name == "DS":
        columns.append(-q * SH[-1])
        corner = [[tau, zeta, zeta], [zeta, 1, 0], [zeta, 0, q]]
    elif name == "SG":
        columns.append(multipliers.sum(axis=1))
        corner = [[1, zeta, 1], [zeta, tau, 0], [1, 0, 1 + q]]
    border, product = np.column_stack(columns), multipliers @ A
    return np.block([[-product - product.T, border], [border.T, np.array(corner)]])
