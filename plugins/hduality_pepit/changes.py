"""Whether a solved model still says what PEPit solved. PEPit itself ignores whatever is changed after a solve."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PEPit import PEP, Expression, Function

from hduality_pepit.inventory import Inventory, Sample, expressions, take_inventory
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.general_problem import OUTDATED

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
    with parts.borrowed():
        model.objective = None
        for function in parts.oracles:
            function.list_of_class_constraints, function.list_of_class_psd, function.tables_of_constraints = [], [], {}
        yield parts, (f"{change} This result is for the model as it stands.",)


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
    if declared - sent or (parts.current and sent - declared):
        return "its constraints are not the ones that PEPit prepared"
    for function in parts.oracles:
        if not _same_class(parts, function):
            return f"its {type(function).__name__} now has other parameters or inequalities"
    return None


def _same_class(parts: Inventory, function: Function) -> bool:
    """Whether PEPit would write the same inequalities now, to the last bit."""
    samples = _distinct(parts.samples(function))
    try:
        again = parts.inequalities(function, samples) if samples else []
    except Exception:  # it could when the model was solved
        return False
    before = [e for each in function.list_of_class_constraints + function.list_of_class_psd for e in expressions(each)]
    sampled = {id(leaf) for each in parts.samples(function) for leaf in each[2].decomposition_dict}
    for terms in (e.decomposition_dict for each in again for e in expressions(each)):
        auxiliary = any(isinstance(key, Expression) and id(key) not in sampled for key in terms)  # made afresh
        if not auxiliary and not any(terms == each.decomposition_dict for each in before):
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
