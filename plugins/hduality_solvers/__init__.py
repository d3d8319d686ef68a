"""The solvers: the core's interior-point method, and CVXPY as the independent check."""

from hduality_solvers.cvxpy_solver import CvxpySolver
from pepit_hduality.engine import StructuredSolver
from pepit_hduality.hooks import Solver, hookimpl


@hookimpl
def hduality_solvers() -> list[Solver]:
    return [
        StructuredSolver(),
        CvxpySolver("clarabel", "CLARABEL"),
        CvxpySolver("scs", "SCS"),
        CvxpySolver("mosek", "MOSEK"),
    ]
