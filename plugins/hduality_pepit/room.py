"""Whether a model fits in memory, known before PEPit writes its inequalities.

A class writes something for each sample, pair or triple. So every count is a cubic in the number of samples, and a
few samples give it exactly. What is left out can only make the estimate low, and the solvers estimate again.
"""

from collections import Counter
from contextlib import suppress
from math import comb

import numpy as np
from PEPit import Constraint, Function, PSDMatrix
from PEPit.operators import LinearOperator

from hduality_pepit.inventory import Inventory, Sample, expressions, is_pepits
from pepit_hduality.support.memory import conic_bytes, descent_bytes, require_bytes

#: How many samples are tried.
_TRIED = (2, 3, 4, 5)

#: PEPit's classes that are not Expensive cost little with fewer samples than this.
_MANY = 30

#: What a term and a row take, from PEPit's writing to the end of the solve.
_TERM_BYTES, _ROW_BYTES = 500, 1500


def require_room(parts: Inventory) -> None:
    """Refuse a model whose inequalities would not fit, or that no built-in solver would have room for."""
    samples = [sample for each in parts.oracles for sample in each.list_of_points]
    task = f"Solving with the model's {len(samples)} samples"
    vectors = len(set().union(*(point.decomposition_dict for sample in samples for point in sample[:2])))
    rows = equalities = 0
    for partition in parts.partitions:
        users = [each for each in parts.oracles if getattr(each, "partition", None) is partition]
        split = {*partition.blocks_dict, *(sample[1] for each in users for sample in each.list_of_points)}
        vectors += (len(split) - len(partition.blocks_dict)) * (partition.d - 1)
        rows = equalities = equalities + len(split) ** 2 * comb(partition.d, 2)
    matrices, counted = Counter[int](), []
    for function, listed in _costly(parts):
        with suppress(Exception):  # preparing the whole model names the fault
            own_rows, own_equalities, count, order = _counts(parts, function, listed)
            rows, equalities = rows + own_rows, equalities + own_equalities
            matrices[order // max(count, 1)] += count
            counted.append((function, listed, own_rows))
    order = vectors + sum(size * count for size, count in matrices.items())
    solving = min(descent_bytes(order, rows, equalities), conic_bytes(vectors, matrices, rows))
    if rows:
        require_bytes(solving, task, "take fewer steps")
    # Only now, because in a model that is far too large even one inequality has millions of terms.
    terms = sum(count * _mean_terms(parts, function, listed) for function, listed, count in counted)
    require_bytes(_TERM_BYTES * terms + _ROW_BYTES * rows, task, "take fewer steps")


def _costly(parts: Inventory) -> list[tuple[Function, list[Sample]]]:
    """The samples that may need much room, with their class. A linear operator's include those of its transpose."""
    found = [(each, each.list_of_points) for each in parts.oracles]
    found += [(each, each.T.list_of_points) for each in parts.oracles if isinstance(each, LinearOperator)]

    def least(function: Function) -> int:
        writer = function.add_class_constraints
        return _MANY if is_pepits(writer) and "Expensive" not in writer.__qualname__ else _TRIED[-1] + 1

    return [(function, listed) for function, listed in found if len(listed) >= least(function)]


def _counts(parts: Inventory, function: Function, samples: list[Sample]) -> list[int]:
    """The rows that these samples get; the equalities and matrix entries among them; the matrices, and their rows."""
    # A stationary point is not paired with itself, so the counts with and without it lie on different cubics.
    plain, table = [each for each in samples if each[1].decomposition_dict], []
    if len(plain) < _TRIED[-1]:
        return [0] * 4
    for k in _TRIED:
        written = _written(parts, function, plain[:k])
        sizes = [each.shape[0] for each in written if isinstance(each, PSDMatrix) and each.shape[0]]
        kinds = Counter(each.equality_or_inequality for each in written if isinstance(each, Constraint))
        entries = sum(size**2 for size in sizes)
        table.append([kinds.total() + entries, kinds["equality"] + entries, len(sizes), sum(sizes)])
    n = len(samples) - _TRIED[0]
    return [
        max(0, sum(comb(n, k) * int(np.diff(column, k)[0]) for k in range(len(_TRIED))))
        for column in zip(*table, strict=True)
    ]


def _mean_terms(parts: Inventory, function: Function, samples: list[Sample]) -> float:
    """The terms in a row, between samples from all along the model."""
    with suppress(Exception):
        written = _written(parts, function, [samples[k * len(samples) // 8] for k in (1, 3, 5, 7)])
        terms = [len(each.decomposition_dict) for constraint in written for each in expressions(constraint)]
        return sum(terms) / len(terms)
    return 0


def _written(parts: Inventory, function: Function, samples: list[Sample]) -> list[Constraint | PSDMatrix]:
    with parts.borrowed():
        if isinstance(function, LinearOperator):
            function.T.list_of_points = []
        return parts.inequalities(function, samples)
