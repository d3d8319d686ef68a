"""The parts of a model, and everything that PEPit would send to its solver."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress, repeat
from typing import Any

from PEPit import PEP, BlockPartition, Constraint, Expression, Function, Point, PSDMatrix

from hduality_pepit import registries
from hduality_pepit.building import BuiltPEP
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.recognition.declared import is_from

Sample = tuple[Point, Point, Expression]


@dataclass(frozen=True)
class Inventory:
    """A model, with the functions and partitions that belong to it, which it does not all list itself.

    Attributes:
        functions: Sums and multiples included.
        current: Whether PEPit's registries are this model's: no later `PEP()` has emptied them.
    """

    model: PEP
    functions: list[Function]
    partitions: list[BlockPartition]
    current: bool

    @property
    def oracles(self) -> list[Function]:
        """The functions and operators that have a class."""
        return [each for each in self.functions if each.get_is_leaf()]

    @property
    def solved(self) -> bool:
        """Whether PEPit has prepared the constraints. It does so at the first solve, and keeps them ever after."""
        return self.model.objective is not None

    def samples(self, function: Function) -> list[Sample]:
        """Where the function is asked. Samples added since the first solve are no part of the model."""
        tables = function.tables_of_constraints.values() if self.solved else ()
        sizes = [max(table.shape) for table in tables if hasattr(table, "shape")]
        samples: list[Sample] = function.list_of_points
        return samples[: max(sizes)] if sizes and is_pepits(function.add_class_constraints) else samples

    def declared(self) -> list[Constraint | PSDMatrix]:
        """What the model, its functions and its partitions list, deactivated or not."""
        lists = [each.list_of_constraints for each in (self.model, *self.functions, *self.partitions)]
        lists += [each.list_of_psd for each in (self.model, *self.functions)]
        lists += [each.list_of_class_constraints + each.list_of_class_psd for each in self.oracles]
        return [each for listed in lists for each in listed]

    def unsent(self) -> list[Constraint | PSDMatrix]:
        """What is listed, but is not among the constraints that PEPit prepared."""
        prepared = {*self.model._list_of_prepared_constraints, *self.model._list_of_prepared_psd}
        return [each for each in self.declared() if each not in prepared]

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Make this PEPit's current model for the block, and then undo whatever PEPit did to it."""
        with registries.borrowed([self.model, *self.functions, *self.partitions]):
            Function.list_of_functions, BlockPartition.list_of_partitions = [*self.functions], [*self.partitions]
            if not self.current:  # new leaves must still come after the model's own
                Point.counter = Expression.counter = 2**40
            yield

    @contextmanager
    def prepared(self) -> Iterator[None]:
        """Inside the block, the model is borrowed, and holds the constraints that its solve uses, or would use."""
        with self.borrowed():
            try:
                if not self.solved:
                    self.model._prepare_constraints(verbose=0)
            except MemoryError:
                raise
            except Exception as error:
                raise UnsupportedModelError(
                    f"PEPit itself cannot write this model's inequalities ({error!r:.120}). Check the parameters "
                    "of its classes: they must be numbers, with L above zero and mu below L."
                ) from error
            yield

    def inequalities(self, function: Function, samples: list[Sample]) -> list[Constraint | PSDMatrix]:
        """What the function's class, as it is now, asks of just these samples."""
        return [each for listed in self.written(function, samples).values() for each in listed]

    def written(self, function: Function, samples: list[Sample]) -> dict[Any, list[Constraint | PSDMatrix]]:
        """The same, under the function or the model that the class attaches each to. Its own lists are under None."""
        kept = {id(each) for each in self.samples(function)}
        with self.borrowed():
            function.list_of_points, function.list_of_class_psd = list(samples), []
            function.list_of_stationary_points = [e for e in function.list_of_stationary_points if id(e) in kept]
            for each in (owners := [self.model, *self.functions]):
                each.list_of_constraints, each.list_of_psd = [], []
            function.set_class_constraints()
            found = {owner: attached(owner) for owner in owners if attached(owner)}
            return {None: [*function.list_of_class_constraints, *function.list_of_class_psd], **found}


def take_inventory(model: PEP) -> Inventory:
    """Find the model's parts. Nothing is expanded or changed."""
    if isinstance(model, BuiltPEP):
        with model.active():
            return Inventory(model, [*Function.list_of_functions], [*BlockPartition.list_of_partitions], current=False)
    declared, registered = list(model.list_of_functions), set(Point.list_of_leaf_points)
    if any(each in Function.list_of_functions for each in declared) or registered & set(model.list_of_points):
        functions = list(dict.fromkeys(Function.list_of_functions + declared))
        return Inventory(model, functions, list(BlockPartition.list_of_partitions), current=True)
    parts = _reachable(model)
    functions = sorted((each for each in parts if isinstance(each, Function)), key=_order_of_creation)
    partitions = sorted((each for each in parts if isinstance(each, BlockPartition)), key=lambda each: each.counter)
    return Inventory(model, functions, partitions, current=False)


def attached(owner: PEP | Function) -> list[Constraint | PSDMatrix]:
    """What it was given by `add_constraint` and `add_psd_matrix`."""
    return [*owner.list_of_constraints, *owner.list_of_psd]


def expressions(constraint: Constraint | PSDMatrix) -> list[Expression]:
    """A constraint's expression, or a matrix's entries row by row."""
    return list(constraint.matrix_of_expressions.flat) if isinstance(constraint, PSDMatrix) else [constraint.expression]


def is_pepits(method: Any) -> bool:
    """Whether PEPit's own source defines this method."""
    return is_from("PEPit", method)


def _order_of_creation(function: Function) -> float:
    return float("inf") if function.counter is None else function.counter


def _reachable(model: PEP) -> list[Any]:
    """After a later `PEP()`: the functions and partitions in memory that share something with the model."""
    objects = gc.get_objects()  # often millions, so no Python code runs for each
    found = compress(objects, map(issubclass, map(type, objects), repeat((Function, BlockPartition))))
    whole = [each for each in found if hasattr(each, "tables_of_constraints") or hasattr(each, "blocks_dict")]
    parts, own = list(model.list_of_functions), {id(each) for each in model.list_of_points}
    others = [(each, _mentions(each)) for each in whole if each not in parts]
    own = own.union(*map(_mentions, parts))
    while joined := [(each, mentions) for each, mentions in others if not mentions.isdisjoint(own)]:
        parts += [each for each, _ in joined]
        others = [(each, mentions) for each, mentions in others if mentions.isdisjoint(own)]
        own = own.union(*(mentions for _, mentions in joined))
    return parts


def _mentions(part: Function | BlockPartition) -> set[int]:
    """The identities of the part, and of the functions, partitions and vector leaves that it uses."""
    if isinstance(part, BlockPartition):
        points, linked = list(part.blocks_dict), []
    else:
        points = [each for sample in part.list_of_points for each in sample[:2]]
        held = [each for each in vars(part).values() if isinstance(each, Function | BlockPartition)]
        linked = [*part.decomposition_dict, *held]
    return set(map(id, [part, *linked, *set().union(*(point.decomposition_dict for point in points))]))
