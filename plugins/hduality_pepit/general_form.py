"""Any `PEP` as a `GeneralProblem`: the very constraints that PEPit sends to its solver."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from PEPit import PEP, Constraint, Function, PSDMatrix

from hduality_pepit.changes import as_it_stands, restore_dropped, warn
from hduality_pepit.coefficients import Leaves
from hduality_pepit.inventory import Inventory, expressions, is_pepits
from hduality_pepit.names import Names
from hduality_pepit.room import require_room
from hduality_pepit.tables import Table, prepared_with_tables
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.drift import without_drift
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem, MatrixInequality
from pepit_hduality.model.labels import Label, Oracle
from pepit_hduality.recognition.declared import class_name, finite_parameters

#: What every function has, whatever its class.
_COMMON = ("counter", "reuse_gradient", "name", "_is_leaf")


@dataclass(frozen=True)
class Lowered:
    """A model's general form, and PEPit's objects behind each of its parts."""

    problem: GeneralProblem
    leaves: Leaves
    metrics: list[Constraint]
    constraints: list[Constraint]
    matrices: list[PSDMatrix]


def read_general(model: PEP) -> GeneralProblem:
    """The model as it stands. The model and PEPit's registries are left as they were."""
    if not is_pepits(model._solve_with_wrapper):
        raise UnsupportedModelError(
            f"{type(model).__name__} overrides _solve_with_wrapper of PEP, so what it solves is unknown. "
            "Use a plain PEP."
        )
    with as_it_stands(model) as (parts, notes):
        if not parts.solved:
            require_room(parts)
        with prepared_with_tables(parts):
            notes += restore_dropped(parts)
            prepared = [*model._list_of_prepared_constraints, *model._list_of_prepared_psd]
            problem = lower(parts, [each for each in prepared if each.activated]).problem
    warn(notes)
    return replace(problem, notes=(*notes, *problem.notes))


def lower(parts: Inventory, sent: list[Constraint | PSDMatrix]) -> Lowered:
    """The general form of a model whose constraints PEPit has prepared.

    Args:
        sent: What goes to the solver.
    """
    model, names = parts.model, Names(parts)
    rows = [each for each in dict.fromkeys(sent) if isinstance(each, Constraint | Table)]
    matrices = [each for each in dict.fromkeys(sent) if isinstance(each, PSDMatrix) and each.shape[0]]
    # PEPit writes each metric as the constraint objective − metric ≤ 0.
    metrics = [e for e in rows if isinstance(e, Constraint) and model.objective in e.expression.decomposition_dict]
    constraints = [each for each in rows if each not in metrics]
    _require_metrics(model, metrics, matrices)

    sampled = [each for function in names.oracles for sample in parts.samples(function) for each in sample]
    written = [one for each in rows for one in (each.written.values() if isinstance(each, Table) else [each])]
    stated = [expression for each in (*written, *matrices) for expression in expressions(each)]
    leaves = Leaves([*model.list_of_points, *sampled, *stated], without=model.objective)
    vector_names, value_names = names.leaves(leaves)
    labels = names.labels([*constraints, *matrices])
    count, kinds = len(labels) - len(matrices), [each.equality_or_inequality == "equality" for each in constraints]
    entries: Any = matrices and leaves.forms([entry for each in matrices for entry in expressions(each)])
    ends = np.cumsum([0, *(each.shape[0] ** 2 for each in matrices)])
    problem = GeneralProblem(
        vector_names=tuple(vector_names),
        value_names=tuple(value_names),
        metrics=-leaves.forms([each.expression for each in metrics]),
        metric_labels=tuple(_metric_label(model, each) for each in metrics),
        constraints=_forms(constraints, leaves),
        equalities=tuple(
            np.repeat(kinds, [len(each.pairs) if isinstance(each, Table) else 1 for each in constraints])
            if kinds
            else ()
        ),
        labels=tuple(labels[:count]),
        matrices=tuple(
            MatrixInequality(label, entries[start:stop])
            for label, (start, stop) in zip(labels[count:], pairwise(ends), strict=True)
        ),
        oracles=tuple(_oracle(parts, each, names, leaves) for each in names.oracles),
    )
    return Lowered(without_drift(problem), leaves, metrics, constraints, matrices)


def _forms(constraints: list[Any], leaves: Leaves) -> Forms:
    parts = []
    for are_tables, group in groupby(constraints, lambda each: isinstance(each, Table)):
        run = list(group)
        parts += [each.forms(leaves) for each in run] if are_tables else [leaves.forms([e.expression for e in run])]
    return Forms.stack(parts) if parts else leaves.forms([])


def _require_metrics(model: PEP, metrics: list[Constraint], matrices: list[PSDMatrix]) -> None:
    if not metrics:
        raise UnsupportedModelError("The model has no metric, or only deactivated ones. Call set_performance_metric().")
    in_matrix = any(model.objective in entry.decomposition_dict for each in matrices for entry in expressions(each))
    if in_matrix or any(
        each.equality_or_inequality == "equality" or each.expression.decomposition_dict[model.objective] != 1
        for each in metrics
    ):
        raise UnsupportedModelError(
            "A constraint was put by hand on PEPit's own objective variable. Put it on the metric instead."
        )


def _metric_label(model: PEP, constraint: Constraint) -> Label:
    rank, metrics = model._list_of_prepared_constraints.index(constraint), model.list_of_performance_metrics
    given = metrics[rank].name if rank < len(metrics) else None
    return Label(str(given) if given else "metric" if len(metrics) == 1 else f"metric {rank + 1}")


def _oracle(parts: Inventory, function: Function, names: Names, leaves: Leaves) -> Oracle:
    points, answers, values = ([sample[k] for sample in parts.samples(function)] for k in range(3))
    relaxed = not all(each.activated for each in function.list_of_class_constraints + function.list_of_class_psd)
    return Oracle(
        name=names.oracles[function],
        class_name=class_name(function, "PEPit", relaxed),
        parameters=finite_parameters({name: value for name, value in vars(function).items() if name not in _COMMON}),
        points=leaves.rows(points),
        answers=leaves.rows(answers),
        values=leaves.forms(values).values.toarray(),
        point_names=names.points(function),
    )
