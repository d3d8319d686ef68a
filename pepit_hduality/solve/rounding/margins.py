"""What the rounding of a model's coefficients can do to evidence, which must leave room for it."""

import numpy as np

from pepit_hduality.certificates.general_evidence import GeneralCertificate
from pepit_hduality.kernel.floats import EPSILON, Array, diagonal_sizes, indefiniteness
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.numbers import is_long
from pepit_hduality.solve.rounding.cones import Cone

#: The relative error allowed for in a coefficient: that of eight operations.
ERROR = 4 * EPSILON


def errors(forms: Forms) -> Array:
    """`ERROR` for each row, or zero if no coefficient in it has more than 24 binary digits: none was rounded then."""
    rounded = np.zeros(len(forms), dtype=bool)
    for matrix in (forms.gram, forms.values):
        rounded[matrix.tocoo().row[is_long(matrix.data)]] = True
    return np.asarray(ERROR * rounded)


def constant_errors(forms: Forms) -> Array:
    """How far each row's constant may be off."""
    return np.asarray(ERROR * abs(forms.constants) * is_long(forms.constants))


def dominating(terms: Array) -> Array:
    """A d with diag(d) ⪰ E for every symmetric E with |E| ≤ terms, by Gershgorin's theorem after a scaling."""
    roots = np.sqrt(diagonal_sizes(terms))
    return np.asarray(roots * (terms @ (1 / np.where(roots > 0, roots, np.inf))))


def tight_doubt(certificate: GeneralCertificate) -> float:
    """`ERROR` if rounded squares cancel in some direction of the slack, as they do for a tight inequality; else 0."""
    problem, used = certificate.problem, np.flatnonzero(certificate.by_row)
    rows, y = problem.rows[used].in_units(*problem.sizes), certificate.by_row[used]
    size, (squares, directions) = abs(rows).combined(abs(y))[0].max(initial=0), np.linalg.eigh(rows.combined(y)[0])
    flat, mixed = directions[:, squares <= 1e-13 * size], y * np.random.default_rng(0).uniform(1, 2, len(y))
    # With L = 0.8, the coefficient 1/L is short only because it was rounded.
    given = [
        x
        for each in problem.oracles
        for value in each.parameters.values()
        for x in np.ravel(value)
        if isinstance(x, float)
    ]
    return ERROR * bool(
        (errors(rows).any() or is_long(np.array(given)).any())
        and (abs(flat.T @ rows.combined(mixed)[0] @ flat) > 1e-9 * size).any()
    )


class Room:
    """Whether a slack stays semidefinite on a cone's leaves however the coefficients were rounded."""

    def __init__(self, cone: Cone) -> None:
        self.n, by_leaf = len(cone.leaves), cone.units[1][cone.leaves]
        columns = np.add.outer(cone.leaves * cone.forms.order, cone.leaves).ravel()
        self.gram = cone.gram[:, columns].multiply(np.outer(by_leaf, by_leaf).ravel()).T.tocsr()
        self.terms, self.errors = abs(self.gram), errors(cone.forms[cone.rows])

    def __call__(self, y: Array, inexact: bool = True) -> bool:
        """With `inexact`, there must also be room to round y itself."""
        slack, terms, doubt = (
            (matrix @ weights).reshape(self.n, self.n)
            for matrix, weights in (
                (self.gram, y),
                (self.terms, abs(y)),
                (self.terms, abs(y) * (self.errors + EPSILON * (inexact or self.errors.any()))),
            )
        )
        missing = indefiniteness(slack - np.diag(dominating(doubt)), diagonal_sizes(terms))
        return missing <= (0 if doubt.any() else 1e-12)
