"""A `GeneralProblem` in canonical form, and the way back to its certificates and runs.

The objective is one more value, which no metric may be below. A matrix inequality says that its entries are the
products of some further vectors. So every part of the problem is a row.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pepit_hduality.certificates.general_evidence import (
    INSTANCE_TOLERANCE,
    GeneralCertificate,
    GeneralInstance,
)
from pepit_hduality.kernel.floats import Array, violation
from pepit_hduality.model.forms import NOISE, Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.leaf_sizes import in_natural_sizes, leaf_sizes
from pepit_hduality.solve.lowering.canonical import Canonical
from pepit_hduality.solve.lowering.faces import all_rows
from pepit_hduality.solve.lowering.factoring import factored
from pepit_hduality.solve.lowering.lifting import LeafFace, aligned
from pepit_hduality.solve.lowering.spans import MANY, independent


class Reduction:
    """A general problem, scaled and reduced to its face.

    Args:
        allowed: Which of `problem.rows` may have a multiplier. By default, all.

    Attributes:
        forms, equalities: All of `problem.rows`, scaled, with the further vectors and the objective.
        leaves: The matrix that takes the vectors of `forms` to the problem's own, and the further ones.
        needed: Which of those rows say something of their own.
        rows: For each row of `form`, its index in `problem.rows`.
        independent: Which rows of `form` are not equalities that follow from others.
        has_metric: Whether a metric is among them. If not, the problem has no certificate.
    """

    def __init__(self, problem: GeneralProblem, allowed: Array | None = None) -> None:
        self.problem, (forms, equalities) = problem, all_rows(problem)
        (lengths, sizes), (forms, norms), count = leaf_sizes(forms), in_natural_sizes(forms), len(problem.metrics)
        self._sizes = np.append(sizes, 2.0 ** np.round(np.log2(norms[:count]).mean()))
        objective = sparse.csr_array((self._sizes[-1] / norms * (np.arange(len(forms)) < count))[:, None])
        forms = replace(forms, values=sparse.hstack([forms.values, objective], format="csr"))
        self.needed = _needed(problem, forms, equalities)
        chosen = np.flatnonzero(self.needed & (True if allowed is None else allowed))
        change = aligned(problem, forms[chosen], lengths)
        if change.nnz > forms.order:
            forms = forms.substituted(change, NOISE)
        self.forms, self.equalities, self.leaves = forms, equalities, sparse.diags_array(lengths) @ change
        self.face = face = LeafFace.of(problem, forms, equalities, chosen)
        self.rows, self.has_metric = face.rows, face.has_metric
        self._norms, count = norms[self.rows], face.flows.shape[1]
        self.form = Canonical(
            atoms=factored(
                forms[self.rows], face.leaves[face.leaves < face.n_vectors], face.leaves[face.leaves >= face.n_vectors]
            ),
            flows=sparse.hstack([forms.values[self.rows], face.products[1]]).toarray(),
            limits=-forms.constants[self.rows],
            equalities=equalities[self.rows] | (face.cycle != 0),
            objective=np.zeros((len(face.leaves),) * 2),
            gains=np.eye(1, count, len(problem.value_names))[0] * self._sizes[-1],
            signed=np.zeros(count, dtype=bool),
        )
        self.independent = _independent_equalities(self.form, face)

    def certificate(self, multipliers: Array) -> GeneralCertificate:
        """From multipliers of the rows of `form`."""
        by_row, cycle = np.zeros(len(self.problem.rows)), self.face.cycle
        signed = (cycle != 0) & ~self.equalities[self.rows]
        multipliers = multipliers + cycle * (-multipliers[signed] / cycle[signed]).max(initial=0)
        by_row[self.rows] = np.where(signed, multipliers.clip(0), multipliers) / self._norms
        return GeneralCertificate.from_rows(self.problem, by_row / (by_row[: len(self.problem.metrics)].sum() or 1))

    def instance(self, vectors: Array, values: Array) -> GeneralInstance:
        """From vectors and values of `forms`."""
        squares, n = np.sum(vectors**2, axis=1), len(self.problem.vector_names)
        size, candidates = max(squares.max(initial=0), np.abs(values).max()), []
        # What should be zero must be exactly so: a row whose terms are all noise would be missed by all its size.
        for share in (0, 1e-20, 1e-14, 1e-10):
            kept = vectors * (squares > share * size)[:, None], values * (np.abs(values) > share * size)
            candidates.append(GeneralInstance(self.problem, (self.leaves @ kept[0])[:n], (kept[1] * self._sizes)[:-1]))
            if violation(*candidates[-1].gaps) < 1e-3 and candidates[-1].residual < 1e-3:
                break
        return min(candidates, key=lambda each: (max(each.residual, INSTANCE_TOLERANCE), violation(*each.gaps)))


def _needed(problem: GeneralProblem, forms: Forms, equalities: Array) -> Array:
    """All rows but those that say 0 ≤ c, repeated inequalities, and entries that repeat their mirror image."""
    empty = np.diff(forms.gram.indptr) + np.diff(forms.values.indptr) == 0
    needed = ~empty | (forms.constants > 0) | (equalities & (forms.constants != 0))
    random, signed = np.random.default_rng(0).random, np.flatnonzero(~equalities)
    hashes = forms.at(random(forms.order**2), random(forms.values.shape[1]))[signed]
    order = np.argsort(hashes, kind="stable")
    if len(places := np.flatnonzero(np.diff(hashes[order]) == 0)):
        needed[signed[order[places + 1]]] &= _differ(forms, signed[order[places]], signed[order[places + 1]])
    start, lower, upper = len(problem.metrics) + len(problem.constraints), [], []
    for each in problem.matrices:
        i, j = np.tril_indices(each.size, -1)
        lower.append(start + i * each.size + j)
        upper.append(start + j * each.size + i)
        start += each.size**2
    if lower:
        needed[np.concatenate(lower)] = _differ(forms, np.concatenate(lower), np.concatenate(upper))
    return np.asarray(needed)


def _differ(forms: Forms, these: Array, those: Array) -> Array:
    """Whether each of these rows differs from the one of those beside it."""
    differences = sum(abs(part[these] - part[those]).sum(axis=1) for part in (forms.gram, forms.values))
    return np.asarray(differences + np.abs(forms.constants[these] - forms.constants[those]) > 0)


def _independent_equalities(form: Canonical, face: LeafFace) -> Array:
    """All rows but the equalities that follow from others. Random Gram matrices tell them apart."""
    kept, rows = np.ones(len(form.limits), dtype=bool), np.flatnonzero(form.equalities)
    if len(rows) > MANY:  # a row with a product of its own, as a matrix inequality's entry has, follows from none
        terms = abs(face.part[rows].block(face.leaves).gram)
        alone = np.bincount(terms.indices, minlength=terms.shape[1]) == 1
        rows = rows[terms @ alone < 1e-4]
    if len(rows):
        part = form[rows]
        probes = np.random.default_rng(0).standard_normal((len(form.objective), len(rows) + 4))
        products = part.atoms.folded((part.atoms.u @ probes) * (part.atoms.v @ probes)) / np.sqrt(len(rows) + 4)
        kept[rows] = independent(np.column_stack([products, part.flows, part.limits]))
    return kept
