"""A script's own solve, held against the checked interval."""

import math

from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.model.general_problem import OUTDATED
from pepit_hduality.recognition.declared import RESTRICTED
from pepit_hduality.solve.guarantees import Guarantee

#: How far outside the interval, relatively, the script's value may lie without a caution.
LEEWAY = 1e-3


def own_caution(own: FrameworkValue, result: Guarantee) -> str | None:
    """What to tell the user if a proof or a checked run shows the script's number wrong. Its status is no evidence."""
    solver, lower, upper = own.solver or "its solver", result.bound_lower, result.bound
    if any(note.startswith((OUTDATED, RESTRICTED)) for note in result.problem.notes):
        return None  # that note says what the number is of
    proved = not result.doubt
    if own.value is None:
        finite = ", though the worst case is finite" * (proved and lower > -math.inf)
        return f"Your own solve gave no value ({solver}: {own.status}){finite}."
    error = max(lower - own.given_up - own.value, (own.value - upper) * proved)
    size = abs(upper if own.value > upper else lower)
    # A bound of zero has no relative error; there the solver's own tolerance is the measure.
    zero = lower - own.tolerance * LEEWAY <= 0 <= upper + own.tolerance * LEEWAY and upper - lower >= size / 2
    if error <= (10 * own.tolerance if zero else LEEWAY * size):
        return None
    if error <= 100 * own.tolerance:
        cause = f"the bound is small beside the absolute accuracy that {solver} aims at, about {own.tolerance:g}"
    else:
        cause = f"{solver} stopped early, as it does when constants such as L or the radius are far from 1"
    share = "" if zero or not size else f"{100 * error / size:.3g} % " if 0.01 < abs(own.value) / size < 10 else "far "
    return (
        f"Your own solve's value, {own.value:.8g}, is {share}too {'high' if own.value > upper else 'low'}: "
        f"do not quote it. Most likely {cause}. For an accurate solve in PEPit, "
        'pass --replace-solver, or call hd.install_solver() and solve(wrapper="pepit_hduality").'
    )
