"""Where a model differs from what PEPit solves: PEPit ignores later changes, and some of what a class adds."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from PEPit import PEP, Constraint, Expression, Function, Point

from hduality_pepit.inventory import Inventory, Sample, attached, expressions, take_inventory
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.general_problem import OUTDATED
from pepit_hduality.recognition.declared import overridden

#: How many samples of each function have their inequalities written again. A parameter shows in any pair.
PROBED = 4


def change_since_solve(parts: Inventory) -> str | None:
    """What was changed, in a sentence or two. Deactivating a constraint is no such change: PEPit honours it."""
    change = _changed_part(parts) if parts.solved else None
    return change and f"{OUTDATED}: {change}. PEPit keeps the inequalities that it first prepared."


@contextmanager
def as_it_stands(model: PEP) -> Iterator[tuple[Inventory, tuple[str, ...]]]:
    """The model's parts, and a note if it was changed after a solve. Inside the block, that solve is then undone."""
    parts = take_inventory(model)
    if not (change := change_since_solve(parts)):
        yield parts, ()
        return
    written = [
        each for function in parts.oracles for each in function.list_of_class_constraints + function.list_of_class_psd
    ]
    count = len(model.list_of_performance_metrics)
    if not all(each.activated for each in written + model._list_of_prepared_constraints[:count]):
        raise UnsupportedModelError(f"{change} Some of those are deactivated, so build the model again.")
    if any(attached(f) or _attaching(parts, f) for f in parts.oracles if overridden(f, "PEPit")):
        raise UnsupportedModelError(
            f"{change} Those that a class of your own added cannot be told from the others, so build the model again."
        )
    with parts.borrowed():
        model.objective = None
        for function in parts.oracles:
            function.list_of_class_constraints, function.list_of_class_psd, function.tables_of_constraints = [], [], {}
        yield parts, (f"{change} This result is for the model as it stands.",)


def restore_dropped(parts: Inventory) -> tuple[str, ...]:
    """Put among the prepared constraints what classes added too late for PEPit, and say so.

    PEPit lists the functions that have constraints attached before it has the classes write theirs. The model must be
    prepared, and unchanged since.
    """
    model, dropped, advice = parts.model, parts.unsent(), dict[str, None]()
    for each in dropped:
        if isinstance(each, Constraint):
            model._list_of_prepared_constraints.append(each)
            advice["self.list_of_class_constraints.append(c) in place of self.add_constraint(c)"] = None
        else:
            model._list_of_prepared_psd.append(each)
            advice["self.list_of_class_psd.append(PEPit.PSDMatrix(m)) in place of self.add_psd_matrix(m)"] = None
    for f in parts.oracles:
        if not set(dropped).isdisjoint(attached(f)):
            f.list_of_class_constraints, f.list_of_constraints = f.list_of_class_constraints + f.list_of_constraints, []
            f.list_of_class_psd, f.list_of_psd = f.list_of_class_psd + f.list_of_psd, []
    note = (
        f"{OUTDATED}: PEPit's solvers never get the {len(dropped)} constraint(s) that your class attaches in "
        f"add_class_constraints. Here they count. For PEPit to agree, write {', and '.join(advice)}."
    )
    return (note,) if dropped else ()


def warn(notes: tuple[str, ...]) -> None:
    """Say it at once, too: the model's own `solve` gives another number."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _changed_part(parts: Inventory) -> str | None:
    model = parts.model
    prepared = [*model._list_of_prepared_constraints, *model._list_of_prepared_psd]
    count = len(model.list_of_performance_metrics)
    stated = [
        {key: -value for key, value in each.decomposition_dict.items() if value != 0} | {model.objective: 1}
        for each in model.list_of_performance_metrics
    ]
    first = [expressions(each)[0].decomposition_dict for each in prepared[: count + 1]]
    if first[:count] != stated or any(model.objective in each for each in first[count:]):
        return "its metrics are not the ones that PEPit prepared"
    sent, declared = set(map(id, prepared[count:])), set(map(id, parts.declared()))
    # After a later PEP(), a sum that held some of the constraints may be gone from memory.
    if (parts.current and sent - declared) or (declared - sent and len(parts.unsent()) != _count_dropped(parts)):
        return "its constraints are not the ones that PEPit prepared"
    for function in parts.oracles:
        if not _same_class(parts, function):
            return f"its {type(function).__name__} now has other parameters or inequalities"
    return None


def _attaching(parts: Inventory, function: Function) -> dict[Any, int]:
    """How many constraints its class attaches to each function, or to the model."""
    with suppress(Exception):  # `_same_class` then finds it changed
        written = parts.written(function, parts.samples(function))
        return {owner: len(listed) for owner, listed in written.items() if owner is not None}
    return {}


def _count_dropped(parts: Inventory) -> int:
    """How many constraints the classes attach to functions that had none before the solve."""
    unsent = set(parts.unsent())
    counts = (each for f in parts.oracles if overridden(f, "PEPit") for each in _attaching(parts, f).items())
    return sum(count for owner, count in counts if unsent.issuperset(attached(owner)))


def _same_class(parts: Inventory, function: Function) -> bool:
    """Whether PEPit would write the same inequalities now, to the last bit."""
    own = overridden(function, "PEPit")  # such a class may treat each sample in its own way
    samples = parts.samples(function) if own else _distinct(parts.samples(function))
    try:
        again = parts.inequalities(function, samples) if samples else []
    except Exception:  # it could when the model was solved
        return False
    listed = parts.declared() if own else function.list_of_class_constraints + function.list_of_class_psd
    before = [e.decomposition_dict for each in listed for e in expressions(each)]
    known = {frozenset(each.items()) for each in before} if own else set()
    sampled = {id(leaf) for each in parts.samples(function) for leaf in each[2].decomposition_dict}
    fresh = Point.counter if parts.current else 2**40
    for terms in (e.decomposition_dict for each in again for e in expressions(each)):
        auxiliary = any(isinstance(key, Expression) and id(key) not in sampled for key in terms)  # made afresh
        auxiliary |= any(leaf.counter >= fresh for key in terms if isinstance(key, tuple) for leaf in key)
        if not (auxiliary or frozenset(terms.items()) in known or terms in before):
            return False
    return True


def _distinct(samples: list[Sample]) -> list[Sample]:
    """The first few samples that differ both in their points and in their answers."""
    chosen: list[Sample] = []
    for sample in samples:
        if all(sample[k].decomposition_dict != other[k].decomposition_dict for other in chosen for k in (0, 1)):
            chosen.append(sample)
        if len(chosen) == PROBED:
            break
    return chosen if len(chosen) > 1 else samples[:PROBED]
