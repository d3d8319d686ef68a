"""A member of the class that passes through the samples."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.report.worst.samples import Samples

#: A member is drawn only if it meets the samples to this share of their range.
FIT = 1e-5


def function_through(samples: Samples) -> Callable[[Array], Array] | None:
    """Its values at rows of points; None if there is no rule for the class."""
    if samples.limits is None:
        return None
    mu, L = samples.limits.get("mu", 0.0), samples.limits.get("L", math.inf)
    function = _quadratic(samples, mu, L) if samples.kind == "quadratic" or mu >= L else _least(samples, mu, L)
    size = np.ptp(samples.values) + np.ptp(samples.points, axis=0).max() * np.abs(samples.answers).max()
    fits = np.abs(function(samples.points) - samples.values).max() <= FIT * size + 1e-300
    return function if fits else None


def _least(samples: Samples, mu: float, L: float) -> Callable[[Array], Array]:
    """The least function with curvature in [μ, L] that has these values and gradients (Taylor, Hendrickx, Glineur).

    With φ = f − μ‖·‖²/2, its gradients g_i and ℓ = L − μ, φ(y) is the largest ⟨y, Σα_i g_i⟩ − ‖Σα_i g_i‖²/2ℓ − Σα_i c_i
    over the simplex, where c_i = ⟨g_i, y_i⟩ − φ_i − ‖g_i‖²/2ℓ. The best α lies on a face of the hull of the (g_i, c_i).
    """
    centre, give = samples.points.mean(axis=0), 1 / (L - mu)
    points = samples.points - centre
    g = samples.answers - mu * points
    c = (g * points + mu * points**2 / 2 - give * g**2 / 2).sum(axis=1) - samples.values
    faces = _faces(np.column_stack([g, c])) if give else []

    def function(y: Array) -> Array:
        y = y - centre
        corners = y @ g.T - give * (g**2).sum(axis=1) / 2 - c
        best = corners.max(axis=1)
        for first, *others in faces:
            edges = g[others] - g[first]
            slopes = (y - give * g[first]) @ edges.T - (c[others] - c[first])
            curvature = give * edges @ edges.T
            alpha = np.maximum(slopes @ np.linalg.pinv(curvature, hermitian=True), 0)
            alpha /= np.maximum(alpha.sum(axis=1, keepdims=True), 1)
            best = np.maximum(best, corners[:, first] + ((slopes - alpha @ curvature / 2) * alpha).sum(axis=1))
        return np.asarray(best + mu * (y**2).sum(axis=1) / 2)

    return function


def _faces(lifted: Array) -> list[tuple[int, ...]]:
    """The edges, and in a plane the triangles, among which the lower hull's are."""
    from scipy.spatial import ConvexHull

    count, size = lifted.shape
    facets = [list(range(count))]
    if count > 6:
        scaled = (lifted - lifted.mean(axis=0)) / (np.ptp(lifted, axis=0) + 1e-300)
        facets = np.sort(ConvexHull(scaled, qhull_options="QJ").simplices).tolist()
    return sorted({face for facet in facets for k in range(2, size + 1) for face in combinations(facet, k)})


def _quadratic(samples: Samples, mu: float, L: float) -> Callable[[Array], Array]:
    matrix, centre, slope = _affine(samples)
    curvatures, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    curvatures = np.clip(curvatures, mu, L)

    def shape(y: Array) -> Array:
        return np.asarray((y - centre) @ slope + ((y - centre) @ axes) ** 2 @ curvatures / 2)

    return lambda y: shape(y) + (samples.values - shape(samples.points)).mean()


def _affine(samples: Samples) -> tuple[Array, Array, Array]:
    """M, x and a of the best fit, answer = a + (point − x) M."""
    centre, mean = samples.points.mean(axis=0), samples.answers.mean(axis=0)
    return np.linalg.lstsq(samples.points - centre, samples.answers - mean)[0], centre, mean


def graph_through(samples: Samples) -> tuple[Array, Array] | None:
    """On a line these classes only bound the slope, so the broken line through the samples is a member."""
    if samples.limits is None:
        return None
    x, a = samples.points[:, 0], samples.answers[:, 0]
    order = np.argsort(x if samples.kind == "map" else x / (np.ptp(x) or 1) + a / (np.ptp(a) or 1))
    return x[order], a[order]


def field_through(samples: Samples, grid: Array) -> tuple[Array, Array] | None:
    """Points of the grid, and a member's answers there: an affine one if that fits.

    Otherwise each answer is the nearest to the affine fit that is consistent with all before it. Under one inequality,
    consistent samples extend to a member (Kirszbraun, Minty). Under two they need not, so nothing is returned.
    """
    from scipy.optimize import minimize

    if samples.limits is None:
        return None
    (matrix, centre, mean), size = _affine(samples), np.ptp(samples.answers, axis=0).max()
    guesses, angles = mean + (grid - centre) @ matrix, np.linspace(0, np.pi, 720)
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    in_class = slack(samples.limits, around, around @ matrix).min() >= -FIT * (1 + np.abs(matrix).max() ** 2)
    if in_class and np.abs(mean + (samples.points - centre) @ matrix - samples.answers).max() <= FIT * size:
        return grid, guesses
    if len(samples.limits) > 1 or not size:
        return None
    points, answers, limits = samples.points, samples.answers, samples.limits

    def spare(point: Array, guess: Array, shift: Array) -> Array:
        return np.asarray(slack(limits, point - points, guess + size * shift - answers) / (size * np.ptp(points)))

    for point, guess in zip(grid, guesses, strict=True):
        consistent = {"type": "ineq", "fun": partial(spare, point, guess)}
        shift = minimize(lambda z: (z @ z, 2 * z), np.zeros(2), jac=True, constraints=consistent, tol=1e-12).x
        if spare(point, guess, shift).min() >= -1e-9:
            points, answers = np.vstack([points, point]), np.vstack([answers, guess + size * shift])
    return points[len(samples.points) :], answers[len(samples.points) :]


def slack(limits: Mapping[str, float], dx: Array, da: Array) -> Array:
    """What an operator's inequalities leave to spare, for rows of differences of points and of answers."""
    xx, xa, aa = (dx * dx).sum(axis=1), (dx * da).sum(axis=1), (da * da).sum(axis=1)
    rules = {"mu": lambda mu: xa - mu * xx, "beta": lambda beta: xa - beta * aa, "L": lambda L: L * xx - aa / L}
    return np.concatenate([rules[name](value) for name, value in limits.items()])
