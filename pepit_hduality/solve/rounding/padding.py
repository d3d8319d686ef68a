"""A slightly harder problem, whose certificates leave room for rounding."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.rounding.cones import Cone

#: The margin, relative to the terms that the slack's diagonal adds up. The solver takes much less for rounding.
PADDING = 1e-11


def padded(problem: GeneralProblem, cone: Cone, y: Array) -> GeneralProblem:
    """With the metrics + Σ D_aa·‖v_a‖², on the cone's rows and in its gauge. Its slacks are at least D.

    Args:
        y: A certificate of the problem itself, which gives the sizes D.
    """
    n = cone.n_vectors
    margins = PADDING * abs(problem.rows).combined(abs(y))[0].diagonal() * np.isin(np.arange(n), cone.leaves)
    kept = ~np.isin(np.arange(n), cone.gauge)
    used = np.isin(np.arange(len(cone.forms)), cone.rows)[cone.n_metrics :][: len(problem.constraints), None]
    fixed = problem.mapped(lambda forms: forms.in_units(kept, np.ones(len(problem.value_names))))
    metrics, stated = fixed.metrics, fixed.constraints
    squares = sparse.csr_array(np.tile(np.diag(margins).ravel(), (len(metrics), 1)))
    return replace(
        fixed,
        metrics=replace(metrics, gram=metrics.gram + squares),
        constraints=Forms(stated.gram.multiply(used), stated.values.multiply(used), stated.constants * used[:, 0]),
    )
