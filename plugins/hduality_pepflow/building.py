"""A PEPFlow model from a `Problem` or from a copy of a user's, and its solve with a named solver."""

import math
from collections.abc import Iterable
from functools import reduce
from itertools import chain, combinations
from operator import add
from typing import Any
from uuid import uuid4

import numpy as np
import pepflow as pf
from pepflow import pep_context, registry

from hduality_pepflow.parts import current, parts_of
from pepit_hduality import Problem
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.recognition.transcript import Quadratic, Transcript
from pepit_hduality.recognition.writing import expression, iterate


class BuiltPEP(pf.PEPBuilder):
    """A model that solves in its own context, whichever one is current. That is kept out of PEPFlow's tables."""

    samples = 0
    metric: Any = None

    def __init__(self) -> None:
        super().__init__(pf.PEPContext(name := uuid4().hex))
        del pep_context.GLOBAL_CONTEXT_DICT[name]

    def is_as_built(self) -> bool:
        """Whether the samples and the metric are still the ones that `build` gave it."""
        return (
            sum(map(len, self.ctx.func_to_triplets.values())) == self.samples and self.performance_metric is self.metric
        )

    def solve_primal(self, context: Any = None, resolve_parameters: Any = None) -> Any:
        with current(self.ctx):
            return super().solve_primal(context, resolve_parameters)

    def solve_dual(self, context: Any = None, resolve_parameters: Any = None) -> Any:
        with current(self.ctx):
            return super().solve_dual(context, resolve_parameters)


def _function(tag: str, L: float) -> Any:
    """A convex function that is kept out of PEPFlow's tables."""
    name, cls = uuid4().hex, pf.ConvexFunction if math.inf == L else pf.SmoothConvexFunction
    function = cls(is_basis=True, tags=[name], **({} if math.inf == L else {"L": L}))
    del registry.REGISTERED_FUNC_AND_OPER_DICT[name]
    function.tags[:] = [tag]
    return function


def build(problem: Problem) -> BuiltPEP:
    """The model of a method on one smooth convex function."""
    model, function = BuiltPEP(), _function("f", L := float(problem.setting.answer_unit))
    with current(model.ctx):
        star = function.set_stationary_point("y_star")

        def ask(y: Any, k: int) -> tuple[Any, Any]:
            if k:
                y.add_tag(f"y_{k}")
            return function.grad(y) / L, (function(y) - function(star)) / L

        first, last = iterate(problem, model.add_init_point("y_0"), ask)
        initial = expression(problem.setup.initial, problem.setting, first[0] - star, *first[1:])
        terminal = expression(problem.setup.terminal, problem.setting, last[0] - star, *last[1:])
        model.add_initial_constraint(initial.le(problem.initial_bound, name="initial_condition"))
        model.set_performance_metric(problem.scale * terminal)
    model.samples, model.metric = problem.n_steps + 2, model.performance_metric
    return model


def copied(source: Transcript | GeneralProblem) -> BuiltPEP:
    """A user's model again, coefficient for coefficient. From a transcript, PEPFlow writes the inequalities itself."""
    model = BuiltPEP()
    with current(model.ctx):
        (_copy_rows if isinstance(source, GeneralProblem) else _copy_samples)(model, source)
    return model


class _Writer:
    """New leaves in the current context, and combinations of them."""

    def __init__(self, n_vectors: int, n_values: int) -> None:
        self.vectors = [pf.Vector(is_basis=True, tags=[f"vector_{k}"]) for k in range(n_vectors)]
        self.values = [pf.Scalar(is_basis=True, tags=[f"value_{k}"]) for k in range(n_values)]

    def vector(self, row: Array) -> Any:
        return reduce(add, _multiples(row, self.vectors), pf.Vector.zero())

    def value(self, row: Array) -> Any:
        return reduce(add, _multiples(row, self.values), pf.Scalar.zero())

    def scalar(self, form: Quadratic) -> Any:
        """With few inner products, since PEPFlow keeps a dense matrix for each."""
        total, left = self.value(form.values) + form.constant, 2 * form.gram - np.diag(form.gram.diagonal())
        while left.any():
            leaf = int(np.argmax(np.count_nonzero(left, axis=1)))
            total += self.vectors[leaf] * self.vector(left[leaf])
            left[leaf] = left[:, leaf] = 0
        return total

    def scalars(self, forms: Forms) -> list[Any]:
        return [self.scalar(Quadratic(*forms[k].combined(np.ones(1)))) for k in range(len(forms))]


def _multiples(row: Array, leaves: list[Any]) -> Iterable[Any]:
    return (c * leaf for c, leaf in zip(row.tolist(), leaves, strict=True) if c)


def _copy_samples(model: BuiltPEP, source: Any) -> None:
    writer, functions = _Writer(source.points.shape[1], source.values.shape[1]), list[Any]()
    for name, arguments in source.declared:
        if not name.endswith("ConvexFunction") or arguments.get("mu"):
            raise UnsupportedModelError(f"pepflow cannot state the class {name}. Use pepit.")
        functions.append(_function(f"f_{len(functions) + 1}", float(arguments.get("L", math.inf))))
    for k, (owner, x, g, f) in enumerate(zip(source.owners, source.points, source.answers, source.values, strict=True)):
        point = writer.vector(x).add_tag(f"point_{k}")
        model.ctx.add_triplet(pf.Triplet(point, writer.value(f), writer.vector(g), functions[owner], None))
    condition = writer.scalar(source.condition)
    model.init_conditions = [(condition.eq if source.equality else condition.le)(0, "initial_condition")]
    model.init_conditions += [writer.scalar(each).le(0, f"identity {k}") for k, each in enumerate(source.identities)]
    model.set_performance_metric(writer.scalar(source.metric))


def _copy_rows(model: BuiltPEP, source: Any) -> None:
    writer, least = _Writer(len(source.vector_names), len(source.value_names)), pf.Scalar(is_basis=True)
    rows = [(least - each, False) for each in writer.scalars(source.metrics)]
    rows += zip(writer.scalars(source.constraints), source.equalities, strict=True)
    for k, each in enumerate(source.matrices):
        matrix = np.array(writer.scalars(each.entries), dtype=object).reshape(n := each.size, n)
        model.init_conditions.append(pf.PSDConstraint(matrix, 0, pf.utils.Comparator.SEQ, f"matrix {k}"))
        entries = each.entries.symmetric()
        differing = [(i, j) for i, j in combinations(range(n), 2) if entries[i * n + j] != entries[j * n + i]]
        rows += [(matrix[i, j] - matrix[j, i], True) for i, j in differing]
    model.init_conditions += [(e.eq if equal else e.le)(0, f"constraint {k}") for k, (e, equal) in enumerate(rows)]
    model.set_performance_metric(least)


def solve(model: Any, solver: str, **options: Any) -> tuple[float | None, str, str]:
    """PEPFlow's own primal program. `PEPBuilder.solve` cannot name a solver, so it is run from here."""
    with parts_of(model) as parts:
        constraints = parts.kept(chain(parts.conditions, *parts.inequalities.values()))
        program = pf.CVXPrimalSolver(model.performance_metric, constraints, parts.context).build_problem()
        return program.solve(solver=solver, **options), program.solver_stats.solver_name, program.status
