"""A `PEP` from a `Problem`, in the user's own class, oracle and units."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from PEPit import PEP, Expression, Point, functions, operators

from hduality_pepit import registries
from pepit_hduality import Contraction, Problem
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.calls import offsets
from pepit_hduality.model.forms import Forms, Terms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.settings import Implicit
from pepit_hduality.model.sums import Nonsmooth
from pepit_hduality.recognition.transcript import Transcript
from pepit_hduality.recognition.writing import expression, iterate, pepit_class
from pepit_hduality.report.statements import as_text, term_names


class BuiltPEP(PEP):
    """A `PEP` with registries of its own, so that it and the user's models do not disturb each other."""

    def __init__(self) -> None:
        with registries.set_aside():
            super().__init__()
            self._registries = registries.current()
        self._active = False
        self.has_prox_steps = False
        self.built: tuple[int, Any] = (0, None)

    def is_as_built(self) -> bool:
        """Whether the samples and the metric are still the ones that `build` gave it."""
        count, metric = self.built
        return (
            metric is not None
            and len(self.list_of_functions[0].list_of_points) == count
            and self.list_of_performance_metrics[0] is metric
        )

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this PEPit's current model for the block: to add points to it, or to evaluate new ones."""
        if self._active:
            yield
            return
        with registries.set_aside():
            registries.install(self._registries)
            self._active = True
            try:
                yield
            finally:
                self._registries, self._active = registries.current(), False

    def solve(self, *args: Any, **kwargs: Any) -> Any:
        with self.active():
            vectors = [
                each for function in self.list_of_functions for sample in function.list_of_points for each in sample[:2]
            ]
            own = set(Point.list_of_leaf_points)
            if any(leaf not in own for each in vectors for leaf in each.decomposition_dict):
                raise UnsupportedModelError(
                    "Points were added to this model while it was not PEPit's current one. "
                    "Add them inside `with model.active():`."
                )
            value = super().solve(*args, **kwargs)
            for each in vectors if value is not None else []:
                each.eval()  # PEPit keeps the result, and could not compute it later
            return value


def build(problem: Problem) -> BuiltPEP:
    """The model. Every iterate is a sample, even where a step is zero."""
    model, setting = BuiltPEP(), problem.setting.standard
    with model.active():
        declared = []
        for part, letter in zip(setting.parts, term_names(setting), strict=True):
            name, parameters = pepit_class(part)
            declared.append(
                model.declare_function(
                    getattr(functions if part.kind == "function" else operators, name),
                    name=as_text(letter) if len(setting.parts) > 1 else None,
                    **parameters,
                )
            )
        whole, calls, unit = reduce(add, declared), problem.calls.method, float(setting.answer_unit)
        star = (
            whole.fixed_point(name="y_star")[0]
            if isinstance(setting, Contraction)
            else whole.stationary_point(name="y_star")
        )
        _, at_star, minima = zip(*(each.list_of_points[0] for each in declared), strict=True)

        def ask(y: Point, k: int) -> tuple[Point, Expression]:
            """The normalised answer s and value h at y."""
            answer, value, function = Point(), Expression(), declared[calls.calls[k]]
            y = y - float(step) / unit * answer if (step := calls.steps[k, k]) else y
            number = calls.calls[:k].count(calls.calls[k]) - (
                k > 0 and problem.calls.unbounded[calls.calls.index(calls.calls[k])]
            )
            y.set_name(f"z_{number + 1}" if step else f"y_{max(number, 0)}")
            h = (value - minima[calls.calls[k]]) / float(setting.value_unit)
            if isinstance(setting, Implicit):
                s = float(setting.step) * answer
                function.add_point((y - s, answer, value))
                return s, h + s**2 / 2
            function.add_point((y, answer, value))
            return (y - answer if isinstance(setting, Contraction) else answer) / unit, h

        first, last = iterate(problem, model.set_initial_point(), ask)
        shifts = [float(d) / unit * each for d, each in zip(offsets(calls), at_star, strict=True) if d]
        initial = expression(problem.setup.initial, problem.setting, first[0] - reduce(add, shifts, star), *first[1:])
        terminal = expression(problem.setup.terminal, problem.setting, last[0] - star, *last[1:])
        model.set_initial_condition(initial <= problem.initial_bound)
        model.set_performance_metric(problem.scale * terminal)
    model.has_prox_steps = isinstance(setting, Nonsmooth)
    model.built = (len(declared[0].list_of_points), model.list_of_performance_metrics[0])
    return model


def copied(source: Transcript | GeneralProblem) -> BuiltPEP:
    """A user's model again, coefficient for coefficient. From a transcript, PEPit writes the inequalities itself."""
    model = BuiltPEP()
    sizes = (source.rows.order, len(source.value_names)) if isinstance(source, GeneralProblem) else None
    n, count = sizes or (source.points.shape[1], source.values.shape[1])  # type: ignore[union-attr]
    with model.active():
        vectors, values = [model.set_initial_point() for _ in range(n)], [Expression() for _ in range(count)]

        def expression(terms: Terms) -> Expression:
            named = (
                (1 if key is None else (vectors[key[0]], vectors[key[1]]) if isinstance(key, tuple) else values[key], c)
                for key, c in terms.items()
            )
            return Expression(is_leaf=False, decomposition_dict={key: float(c) for key, c in named if c})

        def expressions(forms: Forms) -> list[Expression]:
            return [expression(forms.terms(row)) for row in range(len(forms))]

        if isinstance(source, GeneralProblem):
            metrics, stated = (
                expressions(source.metrics),
                zip(expressions(source.constraints), source.equalities, strict=True),
            )
            for each in source.matrices:
                model.add_psd_matrix(np.array(expressions(each.entries), dtype=object).reshape(each.size, -1))
        else:
            metric, condition, *identities = (
                expression({**dict(np.ndenumerate(e.gram)), **dict(enumerate(e.values)), None: e.constant})
                for e in (source.metric, source.condition, *source.identities)
            )
            metrics, stated = (
                [metric],
                zip([condition, *identities], [source.equality, *[False] * len(identities)], strict=True),
            )
            oracles = [
                model.declare_function(getattr(functions, name, None) or getattr(operators, name), **arguments)
                for name, arguments in source.declared
            ]
            for owner, *rows, value in zip(source.owners, source.points, source.answers, source.values, strict=True):
                x, g = (Point(False, {v: c for v, c in zip(vectors, row.tolist(), strict=True) if c}) for row in rows)
                oracles[owner].add_point((x, g, expression(dict(enumerate(value)))))
        for each in metrics:
            model.set_performance_metric(each)
        for each, equality in stated:
            model.add_constraint(each == 0 if equality else each <= 0)
    return model
