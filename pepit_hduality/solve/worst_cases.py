"""One problem's worst case. A solver proposes; the evidence is checked here."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.extremal import Extremal, require_bounded, simple_instance, worst_extremal
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.errors import InputError, LimitError, SolverError
from pepit_hduality.hooks import Solver
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.problem import Problem, require_size
from pepit_hduality.model.system_lowering import lowering
from pepit_hduality.registry import registry
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.solve.models import as_problem, read_model, to_model
from pepit_hduality.solve.outcomes import checked_certificate, general_worst_case
from pepit_hduality.solve.strategy.screening import Screened
from pepit_hduality.support.threads import blas_threads

DEFAULT_SOLVER = "structured"

#: Takes the general problems that the default solver objects to.
SECOND_SOLVER = "clarabel"

#: Rounding can put an instance this far above a valid certificate, relatively.
OVERLAP = 1e-8

#: Rounding errors grow like 1/(1 − μ) and, when only gradients are measured, like 1/μ.
NEAREST_EDGE = 1e-7


def extremal(problem: object) -> Extremal:
    """The worst case among the oracles s = σy, for a `Problem`, a framework's model or a result."""
    problem = as_problem(getattr(problem, "primal", problem))
    require_size(problem.method)
    with blas_threads():
        return worst_extremal(problem)


def find_solver(name: str | None) -> Solver:
    """The solver of that name, or the default one."""
    solver: Solver = registry().find("solver", DEFAULT_SOLVER if name is None else name)
    return solver


def worst_case(x: object, solver: str | None = None, *, name: str | None = None) -> Guarantee:
    """The worst case of a problem or a framework's model, between a checked instance and a checked certificate.

    Args:
        x: A `Problem`, a model, or a function of no arguments that returns or solves one. Its solve is not run.
        solver: The name of the solver. The default is the package's own.
        name: What reports call the method or the model.

    Raises:
        UnboundedError: No bound exists.
        InfeasibleError: The constraints contradict each other.
        SolverError: The solver could not tell.

    Example:
        >>> import pepit_hduality as hd
        >>> round(worst_case(hd.Problem([[1.5]], hd.SmoothConvex(), "DS")).bound, 8)
        0.125
    """
    problem, chosen = read_model(x).named(name), find_solver(solver)
    if isinstance(problem, GeneralProblem) or not problem.is_structured:
        return proved_worst_case(problem, solver)
    require_solvable(problem)
    solution = chosen.solve(problem)
    with blas_threads():
        certificate = checked_certificate(solution, problem, chosen.name)
        instance = solution.instance if isinstance(solution.instance, Instance) else None
        return guarantee_from(certificate, instance, chosen.name, solution.notes)


def proved_worst_case(problem: Problem | GeneralProblem, solver: str | None, image: Any = None) -> Guarantee:
    """In the general form. `image` is as for `general_worst_case`."""
    general = problem if isinstance(problem, GeneralProblem) else lowering(problem).problem
    chosen, notes = _general_solver(general, default := find_solver(solver), solver is not None)
    if solver is None and general.matrices:
        screened = Screened(chosen.name, lambda each: _general_solver(each, default, named=False)[0])
        return general_worst_case(general, screened, notes, image)
    return general_worst_case(general, chosen, notes, image)


def _general_solver(problem: GeneralProblem, chosen: Any, named: bool) -> tuple[Solver, tuple[str, ...]]:
    """The solver to use, and a note if that is not the chosen one. One that the user named is never changed."""
    general = getattr(chosen, "takes_general", False)
    if named and not general:
        raise InputError(
            f"The solver {chosen.name!r} takes only one method on one function. Use the default solver. "
            "A solver whose `solve` takes general models too must set `takes_general = True`."
        )
    objection = getattr(chosen, "objection", lambda _: None)(problem) if general else "it takes no general problems"
    if named or not objection:
        return chosen, ()
    return find_solver(SECOND_SOLVER), (f"Clarabel solved this in place of the default solver: {objection}.",)


def require_solvable(problem: Problem) -> None:
    """Refuse at once what is too large, past double precision, or plainly unbounded."""
    require_size(problem.method)
    mu = max(term.ell * term.mu for term in problem.setting.terms)
    criteria = (problem.setup.initial, problem.setup.terminal)
    if 1 - mu < NEAREST_EDGE:
        raise LimitError(
            f"The class is within {NEAREST_EDGE:g} of its narrowest case, such as mu = L or a contraction factor of 0. "
            "That is past double precision. Widen the class."
        )
    if 0 < mu < NEAREST_EDGE and not any(each.yy or each.ys or each.weight for each in criteria):
        raise LimitError(
            f"Between gradient norms, a class within {NEAREST_EDGE:g} of its widest case is past double precision. "
            "Use that case, such as mu = 0 or a contraction factor of 1. Its bound holds for this class too."
        )
    with blas_threads():
        require_bounded(problem)


def _limits_runs(problem: Problem) -> bool:
    """Whether the initial criterion limits every vector that the check's residuals multiply.

    D, G and S do, or the check leaves out exactly what they do not. A general one may vanish on some oracle s = σy.
    """
    first, mu = problem.setup.initial, problem.setting.normalized_mu if problem.is_plain else 0
    if first.name or problem.translation_invariant:
        return True
    vertex = -float(2 * first.ys + first.weight) / float(2 * first.ss) if first.ss > 0 else mu
    values = first.on_line(np.array([mu, 1, min(max(vertex, mu), 1)]))
    return bool(values.min() > 1e-9 * values.max())


def in_general_form(problem: Problem) -> Guarantee:
    """The guarantee of the same problem as PEPit states it, with each term's own samples and an exact proof."""
    return worst_case(registry().find("adapter", "pepit").read_general(to_model(problem)))


def _confirmed(guarantee: Guarantee) -> Guarantee:
    """Where runs can be arbitrarily large, a tolerance proves nothing. So the bound is proved in the general form."""
    problem = guarantee.problem
    general = in_general_form(problem)
    return replace(
        guarantee, ends=(guarantee.tau_lower, max(guarantee.tau, math.sqrt(max(general.bound, 0) / problem.bound(1))))
    )


def guarantee_from(
    certificate: Certificate, instance: Instance | None, solver: str, notes: tuple[str, ...] = ()
) -> Guarantee:
    """Close a checked certificate from below, with `instance` or the extremal run, whichever is worse."""
    problem = certificate.problem
    runs = [simple_instance(problem)]
    if instance is not None and instance.problem == problem:
        runs.append(instance if instance.valid else instance.mended(Instance.interior(problem)) or runs[0])
    runs = [run for run in runs if run.valid and math.isfinite(run.tau)] or [Instance.interior(problem)]
    worst = max(runs, key=lambda run: run.tau)
    if worst.tau > math.hypot(certificate.tau * (1 + OVERLAP), math.sqrt(worst.cancellation)):
        raise SolverError(
            f"The evidence conflicts: a certificate from {solver} gives the bound "
            f"{problem.bound(certificate.tau):.9g}, but an example reaches {problem.bound(worst.tau):.9g}. "
            "The problem is past double precision; take fewer steps."
        )
    guarantee = Guarantee.between(worst, certificate, solver, notes)
    return guarantee if _limits_runs(problem) else _confirmed(guarantee)
