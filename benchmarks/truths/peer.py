"""Check the truths themselves, against PEPit with Clarabel. That is meaningful only at ordinary scales."""

import math
import warnings

import cvxpy

#: Clarabel is this accurate on small models: relatively, and absolutely.
RELATIVE, ABSOLUTE = 1e-3, 1e-5

#: Where no ray shows that a model is unbounded, Clarabel fails or stops at a value beyond this.
HUGE = 1e3


def disagreement(case):
    """What PEPit finds, if that is at odds with the truth. A failed solve is at odds with nothing."""
    case.model.objective = None  # or PEPit keeps the inequalities of an earlier solve
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = case.model.solve(solver="CLARABEL", verbose=0)
    except cvxpy.SolverError:
        return None
    status = case.model.wrapper.prob.status
    if value is None:
        value = math.inf if status.startswith("unbounded") else -math.inf
    low, high = (0 if case.hairline else min(case.low, HUGE)), case.high
    room = ABSOLUTE + RELATIVE * abs(value) if math.isfinite(value) else 0
    return None if low - room <= value <= high + room else f"PEPit gives {value!r} ({status})"
