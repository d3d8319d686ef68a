"""Accounting for everything that PEPit would send to its solver."""

import gc
from dataclasses import dataclass
from typing import Any

from PEPit import PEP, BlockPartition, Constraint, Expression, Function, Point

from hduality_pepit.classes import overridden
from pepit_hduality.errors import UnsupportedModelError


@dataclass(frozen=True)
class Inventory:
    """A model that has exactly these parts."""

    function: Function
    condition: Constraint
    metric: Expression


def take_inventory(model: PEP) -> Inventory:
    """The model's one function, one condition and one metric. Anything more is refused."""
    if changed := overridden(model, PEP, {"__init__", "solve"}):
        raise UnsupportedModelError(f"{type(model).__name__} overrides {changed} of PEP. Use a plain PEP.")
    related, partitions = _surroundings(model)
    leaves = [each for each in related if each.get_is_leaf()]
    used = [each for each in leaves if each.list_of_points] or leaves
    if len(used) != 1:
        raise UnsupportedModelError(
            f"The model has {len(used)} functions or operators. Sums of functions and splitting methods are "
            "out of scope: declare exactly one."
        )
    if any(each.list_of_constraints for each in partitions) or any(each.blocks_dict for each in partitions):
        raise UnsupportedModelError("The model splits points into blocks. Coordinate methods are out of scope.")
    if any(each.activated for owner in (model, *related) for each in owner.list_of_psd):
        raise UnsupportedModelError("The model has an extra matrix inequality, which is out of scope. Remove it.")
    if attached := [each for owner in related for each in owner.list_of_constraints if each.activated]:
        raise UnsupportedModelError(
            f"The function has {len(attached)} extra constraint(s) attached, as a line search or an inexact step "
            "adds. Only fixed steps with exact answers are supported."
        )
    inventory = Inventory(used[0], _condition(model), _metric(model))
    _require_all_inequalities(model, inventory)
    return inventory


def _surroundings(model: PEP) -> tuple[list[Function], list[BlockPartition]]:
    """The functions and partitions that belong to the model, which it does not all list itself."""
    declared = list(model.list_of_functions)
    registered = set(Point.list_of_leaf_points)
    if any(each in Function.list_of_functions for each in declared) or registered & set(model.list_of_points):
        return list(dict.fromkeys(declared + Function.list_of_functions)), BlockPartition.list_of_partitions
    # A later PEP() has emptied the registries. Whatever the user can still reach is in memory.
    own = {leaf for f in declared for sample in f.list_of_points for leaf in sample[1].decomposition_dict}
    own |= set(model.list_of_points)
    found = [each for each in gc.get_objects() if issubclass(type(each), Function | BlockPartition)]
    functions = [f for f in found if isinstance(f, Function) and hasattr(f, "list_of_points")]
    related = [
        f
        for f in functions
        if any(each in declared for each in f.decomposition_dict) or _touches([s[0] for s in f.list_of_points], own)
    ]
    partitions = [p for p in found if isinstance(p, BlockPartition) and _touches(list(p.blocks_dict), own)]
    return list(dict.fromkeys(declared + related)), partitions


def _touches(points: list[Any], leaves: set[Point]) -> bool:
    return any(not leaves.isdisjoint(point.decomposition_dict) for point in points)


def _condition(model: PEP) -> Constraint:
    active = [each for each in model.list_of_constraints if each.activated]
    if not active:
        state = "only a deactivated" if model.list_of_constraints else "no"
        raise UnsupportedModelError(
            f"The model has {state} initial condition, as in the check of a potential function. "
            "A rate needs one: call set_initial_condition()."
        )
    if len(active) > 1:
        raise UnsupportedModelError(
            f"The model has {len(active) - 1} extra constraint(s) besides the initial condition, as an adaptive "
            "step or a line search adds. Only fixed steps under one condition are supported."
        )
    return active[0]


def _metric(model: PEP) -> Expression:
    metrics = model.list_of_performance_metrics
    if not metrics:
        raise UnsupportedModelError("The model has no metric. Call set_performance_metric().")
    if len(metrics) > 1:
        raise UnsupportedModelError(
            f"The model takes the minimum over {len(metrics)} metrics. Only a criterion at one output point "
            "has a dual: keep the last iterate's."
        )
    return metrics[0]


def _require_all_inequalities(model: PEP, parts: Inventory) -> None:
    inequalities = parts.function.list_of_class_constraints
    if inactive := sum(not each.activated for each in inequalities):
        raise UnsupportedModelError(
            f"{inactive} of the class's inequalities are deactivated, so the model is a relaxation. Activate them."
        )
    if model.objective is None:
        return
    # After its first solve, PEPit keeps using the list that it prepared then.
    objective, *prepared = model._list_of_prepared_constraints
    metric = {key: -value for key, value in parts.metric.decomposition_dict.items() if value != 0}
    same_metric = {**metric, model.objective: 1} == objective.expression.decomposition_dict and objective.activated
    tabled = {
        id(each)
        for table in parts.function.tables_of_constraints.values()
        for each in table.to_numpy().flat
        if isinstance(each, Constraint)
    }
    sent = {id(each) for each in prepared if each.activated}
    if (
        not same_metric
        or sent != tabled | {id(parts.condition)}
        or any(each.activated for each in model._list_of_prepared_psd)
    ):
        raise UnsupportedModelError(
            "The constraints that PEPit prepared for its solver are not the ones that the model declares: it "
            "was changed after a solve, or it has constraints from elsewhere. Build it again."
        )
