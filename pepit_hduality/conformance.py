"""Checks that every adapter, certificate map and solver must pass. Call them from a plugin's own tests.

Each raises `PluginError` with the first thing that is wrong.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.general_evidence import GeneralCertificate, GeneralInstance
from pepit_hduality.errors import HDualityError, PluginError, UnboundedError
from pepit_hduality.hooks import Adapter, CertificateMap, Solution, Solver
from pepit_hduality.methods.samplers import random_methods
from pepit_hduality.model.criteria import PAIRINGS
from pepit_hduality.model.forms import Terms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.settings import Cocoercive, Contraction, Proximal, Resolvent, SmoothConvex
from pepit_hduality.solve.worst_cases import worst_case

SETTINGS = (SmoothConvex(3), SmoothConvex(2, 0.5), Contraction(0.6), Cocoercive(2), Resolvent(0.5, 1), Proximal(2, 0.2))


def sample_problems(setup: str | None = None) -> Iterator[Problem]:
    """Small bounded problems in every setting and setup, with units that are not 1."""
    methods = random_methods("cube", 3)
    for setting in SETTINGS:
        for name in [setup] if setup else PAIRINGS:
            bounded = setting.exact_mu > 0 or name in ("DG", "DS", "SG")
            if bounded and (setting.kind == "function" or "S" not in name):
                yield Problem(next(methods), setting, name, initial_bound=2, scale=0.5)


def sample_general_problems() -> Iterator[tuple[str, GeneralProblem, float]]:
    """Small general problems in vectors x and y and a value t, each with its name and its optimal value."""
    ball: Terms = {(0, 0): 1, (1, 1): 1, None: -2}
    cases: list[tuple[str, float, dict[str, Any]]] = [
        ("a product", 1, {"metrics": [("xy", {(0, 1): 1})]}),
        ("two metrics", 4 / 3, {"metrics": [("xx", {(0, 0): 1}), ("2yy", {(1, 1): 2})]}),
        ("a negative bound", -2, {"metrics": [("xy − 3", {(0, 1): 1, None: -3})]}),
        ("a zero bound", 0, {"metrics": [("xy − xx − yy", {(0, 1): 1, (0, 0): -1, (1, 1): -1})]}),
        ("an equality", 1, {"metrics": [("xx", {(0, 0): 1})], "equalities": [("xx = yy", {(0, 0): 1, (1, 1): -1})]}),
        (
            "a matrix inequality",
            math.sqrt(2),
            {"metrics": [("t", {0: 1})], "matrices": [("t² ≤ xx", [[{(0, 0): 1}, {0: 1}], [{0: 1}, {None: 1}]])]},
        ),
    ]
    for name, value, parts in cases:
        yield name, GeneralProblem.from_terms("xy", "t", inequalities=[("ball", ball)], **parts), value


def check_adapter(adapter: Adapter) -> None:
    """It reads back what it builds, and its models have the right value and multipliers."""
    _require(isinstance(adapter, Adapter) and not adapter.accepts(object()), adapter, "accepts any object")
    problems = [each for each in sample_problems() if adapter.supports(each)]
    _require(bool(problems), adapter, "supports none of the sample problems")
    for problem in problems:
        model, where = adapter.build(problem), _where(problem)
        _require(
            adapter.accepts(model) and adapter.read(model).isclose(problem), adapter, f"misreads its model {where}"
        )
        _require(adapter.certificate(model) is None, adapter, "finds multipliers in an unsolved model")
        value = adapter.solve(model).value or math.nan
        _require(math.isclose(value, worst_case(problem).bound, rel_tol=1e-4), adapter, f"has the wrong value {where}")
        if hasattr(adapter, "read_general") and problem.setup == "DG":
            general = adapter.read_general(model)
            right = isinstance(general, GeneralProblem) and math.isclose(worst_case(general).bound, value, rel_tol=1e-4)
            _require(right, adapter, f"misreads the general form {where}")
        _require(adapter.read(model).isclose(problem), adapter, f"misreads its solved model {where}")
        if (certificate := adapter.certificate(model)) is not None:
            right = certificate.check(1e-3).valid and math.isclose(problem.bound(certificate.tau), value, rel_tol=1e-4)
            _require(right, adapter, f"misreads the multipliers {where}")
            _require(certificate.problem.isclose(problem), adapter, f"has a certificate of another problem {where}")


def check_map(certificate_map: CertificateMap) -> None:
    """It takes certificates to unsigned certificates of the dual, and leaves its argument alone."""
    _require(
        isinstance(certificate_map, CertificateMap) and certificate_map.name in PAIRINGS,
        certificate_map,
        "is not named after a setup",
    )
    for problem in sample_problems(certificate_map.name):
        certificate = worst_case(problem).certificate
        given = certificate.multipliers.copy()
        image = Certificate(problem.dual(), certificate.tau, certificate_map.apply(given, certificate.tau))
        _require(np.array_equal(given, certificate.multipliers), certificate_map, "changes its argument")
        _require(image.check(1e-8).unsigned, certificate_map, f"gives no unsigned certificate {_where(problem)}")


def check_solver(solver: Solver, tolerance: float = 1e-4) -> None:
    """Its certificates pass the check, their rates are the best within `tolerance`, and it knows unbounded."""
    _require(isinstance(solver, Solver), solver, "is not a Solver")
    for problem in sample_problems():
        solution, where = solver.solve(problem), _where(problem)
        _require(
            isinstance(solution, Solution) and solution.certificate.problem == problem,
            solver,
            f"answers another problem {where}",
        )
        _require(solution.certificate.check().valid, solver, f"gives an invalid certificate {where}")
        tau = getattr(solution.certificate, "tau", math.inf)
        _require(tau <= worst_case(problem).tau * (1 + tolerance), solver, f"gives a loose rate {where}")
    if getattr(solver, "takes_general", False):
        _check_general_solver(solver, tolerance)
    try:
        solver.solve(Problem([[1.0]], SmoothConvex(), "GD"))
    except UnboundedError:
        return
    except HDualityError:
        pass
    _require(False, solver, "does not raise UnboundedError on an unbounded problem")


def _check_general_solver(solver: Solver, tolerance: float) -> None:
    for name, problem, value in sample_general_problems():
        solution = solver.solve(problem)
        certificate, instance = getattr(solution, "certificate", None), getattr(solution, "instance", None)
        if not isinstance(certificate, GeneralCertificate) or certificate.problem != problem:
            raise _fault(solver, f"answers another problem for {name}")
        _require(certificate.check().valid, solver, f"gives an invalid certificate for {name}")
        _require(certificate.bound <= value + tolerance, solver, f"gives a loose bound for {name}")
        right = instance is None or (isinstance(instance, GeneralInstance) and instance.problem == problem)
        _require(right, solver, f"gives an instance of another problem for {name}")


def _where(problem: Problem) -> str:
    return f"for {problem.setup} in {problem.setting}"


def _require(condition: bool, plugin: object, fault: str) -> None:
    if not condition:
        raise _fault(plugin, fault)


def _fault(plugin: object, fault: str) -> PluginError:
    return PluginError(f"{getattr(plugin, 'name', plugin)!r} does not conform: it {fault}.")
