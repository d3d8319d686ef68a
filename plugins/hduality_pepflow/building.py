"""A PEPFlow model from a `Problem`, and its solve with a named solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

import pepflow as pf
from pepflow import pep_context, registry

from pepit_hduality import Problem
from pepit_hduality.recognition.writing import expression, iterate


class BuiltPEP(pf.PEPBuilder):
    """A model that solves in its own context, whichever one is current."""

    samples = 0
    metric: Any = None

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


@contextmanager
def current(context: Any) -> Iterator[None]:
    """All arithmetic writes to the current context, so ours is current for the block and no longer."""
    previous = pf.get_current_context()
    pf.set_current_context(context)
    try:
        yield
    finally:
        pf.set_current_context(previous)


def build(problem: Problem) -> BuiltPEP:
    """The model. Its context and its function are kept out of PEPFlow's global tables."""
    name, L = uuid4().hex, float(problem.setting.answer_unit)
    model = BuiltPEP(pf.PEPContext(name))
    function = pf.SmoothConvexFunction(is_basis=True, tags=[name], L=L)
    del pep_context.GLOBAL_CONTEXT_DICT[name], registry.REGISTERED_FUNC_AND_OPER_DICT[name]
    function.tags[:] = ["f"]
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


def solve(model: Any, solver: str, **options: Any) -> tuple[float | None, str, str]:
    """PEPFlow's own primal program. `PEPBuilder.solve` cannot name a solver, so it is run from here."""
    with current(model.ctx):
        constraints = list(model.init_conditions)
        for function in list(model.ctx.func_to_triplets):
            constraints += function.get_interpolation_constraints(model.ctx)
        program = pf.CVXPrimalSolver(model.performance_metric, constraints, model.ctx).build_problem()
        return program.solve(solver=solver, **options), program.solver_stats.solver_name, program.status
