"""Sparse linear programs, which HiGHS solves. A program with no matrix left is one, as Bregman methods give."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp.interior_point import Iterate
from pepit_hduality.solve.sdp.program import Program


class Optimum(NamedTuple):
    """A solution, and the least cost's slopes in the limits of the rows and of the variables."""

    x: Array
    of_rows: Array
    of_variables: Array


def optimum(
    cost: Array, matrix: Any, rows: tuple[Array, Array], limits: Array, tolerance: float = 1e-7
) -> Optimum | None:
    """Minimise cost·x, with matrix·x between `rows` and x between the two columns of `limits`."""
    model, solver, matrix = highspy.HighsLp(), highspy.Highs(), sparse.csc_array(matrix)
    (model.num_row_, model.num_col_), stored = matrix.shape, model.a_matrix_
    model.col_cost_, (model.col_lower_, model.col_upper_), (model.row_lower_, model.row_upper_) = cost, limits.T, rows
    stored.start_, stored.index_, stored.value_ = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    solver.setOptionValue("output_flag", False)
    for side in ("primal", "dual"):
        solver.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
    solver.setOptionValue("presolve", "off")  # on these programs it takes longer than the solve
    solver.passModel(model)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found = solver.getSolution()
    return Optimum(*map(np.array, (found.col_value, found.row_dual, found.col_dual)))


def vertex(program: Program) -> Iterate | None:
    """An optimal point and its dual, for a program whose inequalities only say that some variables are not negative."""
    bounded, limits = program.inequalities.bounded, np.full((len(program.cost), 2), [-np.inf, np.inf])
    limits[bounded, 0] = 0
    if (found := optimum(program.cost, program.equations, (program.targets,) * 2, limits, 1e-10)) is None:
        return None
    y, z = found.x, found.of_variables[bounded]
    return Iterate(y, y[bounded], z, found.of_rows, np.zeros((0, 0)), np.zeros(0), infeasibility=0.0)
