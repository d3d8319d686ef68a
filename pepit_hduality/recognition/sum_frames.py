"""A model of a sum, rewritten in terms of the normalised answers s_k and of the start's distance from the solution.

Each answer is taken less its oracle's answer at the solution. That adds a linear term to each function, which changes
neither its class nor, as those terms add up to zero, the sum.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, qr

from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.problems.numbers import ROUNDING
from pepit_hduality.problems.settings import Setting
from pepit_hduality.problems.sums import Nonsmooth, Sum, multiple
from pepit_hduality.recognition.samples import in_order, same_point
from pepit_hduality.recognition.transcript import Quadratic, Transcript

_TIED = (
    "Some answers of the oracles are tied to each other, as with several solutions or samples added by hand. "
    "For a dual, declare one solution, by the sum's stationary_point(), and leave the other answers free."
)


class SumFrame:
    """The change of coordinates. A vector is a row: one entry for each sample's s, then the rest.

    Attributes:
        order: The samples but for the solution and for repeats, each after those that it uses.
        star: The solution's sample of each oracle, if the model has one.
        weights: Each oracle's weight in the sum.
        parts: Each oracle's setting, with its weight taken in.
        points: Each sample's point, less the solution.
        twin: For each sample, the first of the same oracle at the same point.
        at_solution: The oracles' answers at the solution, in the rest of the coordinates.
    """

    def __init__(self, model: Transcript, oracles: Array, settings: list[Setting]) -> None:
        self.model, self.oracles, self.size = model, oracles, len(oracles)
        distinct = _distinct(model, oracles)
        self.star, self.weights = _solution(model, oracles, distinct, settings)
        self.parts = [multiple(each, weight) for each, weight in zip(settings, self.weights, strict=True)]
        self.unit = float(Sum(*self.parts).answer_unit)
        self._change([k for k in distinct if k not in self.star])
        self._merge()

    def _change(self, samples: list[int]) -> None:
        answers = self.model.answers[samples + self.star[:-1]]
        count = answers.shape[1]
        free = np.sort(qr(answers, mode="r", pivoting=True)[1][len(answers) :])
        inverse = np.linalg.inv(np.vstack([answers, np.eye(count)[free]]))
        own, rest = inverse[:, : len(samples)], inverse[:, len(samples) :]
        self.at_solution = self.model.answers[self.star] @ rest
        self._leaves = np.zeros((count, self.size + rest.shape[1]))
        self._leaves[:, samples] = own * self.unit / self.weights[self.oracles[samples]]
        self._leaves[:, self.size :] = rest + (own @ self.at_solution[self.oracles[samples]] if self.star else 0)
        points = self.model.points - (self.model.points[self.star[0]] if self.star else 0)
        self.points, self.point_sizes = points @ self._leaves, np.abs(points) @ np.abs(self._leaves)
        self.points[np.abs(self.points) <= 4 * EPSILON * self.point_sizes] = 0
        if self.star and (self.model.points[self.star[0]] @ own).any():
            raise UnsupportedModelError(_TIED)
        if (self.points.diagonal() > 0).any():
            raise UnsupportedModelError(
                "A point lies ahead of its own answer: an implicit step of negative size, as fixed_point() of a "
                "function or a proximal_step() with a negative step gives. Use stationary_point(), and positive steps."
            )
        # PEPit numbers its leaves as it makes them, so an answer's last leaf tells when it was asked for.
        by_age = sorted(samples, key=lambda k: np.flatnonzero(self.model.answers[k])[-1])
        uses = self.points[np.ix_(by_age, by_age)] != 0
        self.order = [
            by_age[k] for k in in_order({k: {*np.flatnonzero(row).tolist()} - {k} for k, row in enumerate(uses)})
        ]

    def _merge(self) -> None:
        """Where an oracle has one value at each point, two calls at one point are one."""
        self.twin, kept = np.arange(self.size), [*self.star]
        for k in self.order:
            earlier = [j for j in kept if self.oracles[j] == self.oracles[k]]
            same = [j for j, yes in zip(earlier, same_point(self.points[earlier], self.points[k]), strict=True) if yes]
            self.twin[k] = same[0] if same else k
            if same and not isinstance(self.parts[self.oracles[k]], Nonsmooth):
                for matrix in (self.points, self._leaves):
                    matrix[:, same[0]] += matrix[:, k] * (same[0] not in self.star)
                    matrix[:, k] = 0
            else:
                kept.append(k)
        self.order = kept[len(self.star) :]

    def square(self, expression: Quadratic) -> Array | None:
        """The vector whose squared length is the expression's quadratic part, if there is one."""
        gram = self._leaves.T @ expression.gram @ self._leaves
        sizes = np.abs(self._leaves).T @ np.abs(expression.gram) @ np.abs(self._leaves)
        gram[np.abs(gram) <= 16 * EPSILON * np.sqrt(self.size) * sizes] = 0
        if not gram.any():
            return np.zeros(len(gram))
        lengths = np.sqrt(np.maximum(sizes.diagonal(), np.finfo(float).tiny))
        if gram[(pivot := np.argmax(gram.diagonal() / lengths**2)), pivot] <= 0:
            return None
        vector = gram[pivot] / np.sqrt(gram[pivot, pivot])
        fits = (np.abs(gram - np.outer(vector, vector)) <= ROUNDING * np.outer(lengths, lengths)).all()
        return np.asarray(vector) if fits else None

    def gaps(self, expression: Quadratic) -> Array | None:
        """The weight of each sample's f − f⋆ in the expression, if it holds no other values. Twins count as one."""
        values, star = self.model.values, self.star
        samples = [k for k in self.order if self.parts[self.oracles[k]].kind == "function"]
        rows = values[samples] - (values[np.array(star)[self.oracles[samples]]] if star else 0)
        own: dict[bytes, int] = {}
        for k, row in zip(samples, rows + 0.0, strict=True):
            first = own.setdefault(row.tobytes(), k) if row.any() else star[self.oracles[k]] if star else -1
            if first < 0 or self.twin[first] != self.twin[k]:
                raise UnsupportedModelError(_TIED.replace("answers", "values"))
        rows = rows[[samples.index(k) for k in own.values()]]
        if len(rows) and np.linalg.matrix_rank(rows) < len(rows):
            raise UnsupportedModelError(_TIED.replace("answers", "values"))
        weights = np.zeros(self.size)
        if not expression.values.any():
            return weights
        if not (star and len(rows)):
            return None
        found, size = np.linalg.lstsq(rows.T, expression.values)[0], np.abs(expression.values).max()
        np.add.at(weights, self.twin[list(own.values())], found)
        weights[np.abs(weights) <= ROUNDING * size] = 0
        return weights if np.abs(found @ rows - expression.values).max() <= ROUNDING * size else None


def tidied(number: float) -> float:
    """With fewer digits, if that is what it is but for rounding."""
    short = float(f"{number:.13g}")
    return short if abs(short - number) <= 16 * EPSILON * abs(number) else float(number)


def with_identities(model: Transcript) -> Transcript:
    """With a leaf solved for in each constraint ‖v‖² ≤ 0, as models use to state a fixed point."""
    change = np.eye(model.points.shape[1])
    for identity in model.identities:
        gram = change.T @ identity.gram @ change
        leaf = np.flatnonzero(gram.diagonal() > 0)[-1:]
        row = (gram[leaf] / gram[leaf, leaf]).sum(axis=0)
        rebuilt = np.outer(row, row) * gram[leaf, leaf].sum()
        if identity.constant or identity.values.any() or np.abs(gram - rebuilt).max() > 8 * EPSILON * gram.max():
            raise UnsupportedModelError(
                "The model has extra constraint(s) besides the initial condition, as an adaptive step or a line search "
                "adds. H-duality is known only for fixed steps under one condition."
            )
        change = change - np.outer(change[:, leaf].sum(axis=1), row)

    def changed(matrix: Array) -> Array:
        product = matrix @ change
        return np.where(np.abs(product) > 4 * EPSILON * np.abs(matrix) @ np.abs(change), product, 0.0)

    condition, metric = (replace(e, gram=changed(changed(e.gram).T)) for e in (model.condition, model.metric))
    points, answers = changed(model.points), changed(model.answers)
    return replace(model, points=points, answers=answers, condition=condition, metric=metric)


def _distinct(model: Transcript, oracles: Array) -> list[int]:
    """The samples that do not repeat an earlier one."""
    kept: dict[tuple[int, bytes], int] = {}
    for k, answer in enumerate(model.answers + 0.0):
        first = kept.setdefault((oracles[k], answer.tobytes()), k)
        if not (same_point(model.points[first], model.points[k]) and (model.values[first] == model.values[k]).all()):
            raise UnsupportedModelError(_TIED)
    return list(kept.values())


def _solution(
    model: Transcript, oracles: Array, samples: list[int], settings: list[Setting]
) -> tuple[list[int], Array]:
    """The one sample of each oracle whose answers cancel, and the weights with which they do."""
    relations = null_space(model.answers[samples].T)
    if not relations.size:
        return [], np.ones(len(settings))
    relation = relations[:, 0] / relations[np.argmax(np.abs(relations[:, 0])), 0]
    involved = np.flatnonzero(np.abs(relation) > ROUNDING)
    star = [samples[k] for k in involved]
    if relations.shape[1] > 1 or len(set(oracles[star])) < len(star) or (relation[involved] < 0).any():
        raise UnsupportedModelError(_TIED)
    if len(star) < len(settings) or not same_point(model.points[star], model.points[star[0]]).all():
        raise UnsupportedModelError(
            "The model's solution is not one point at which the answers of all its functions or operators add up to "
            "zero. For a dual, take it from the whole sum, as in (f + h).stationary_point()."
        )
    # Only the weights' ratios are given. Most of them are taken to be 1, the smooth terms' before others.
    ranked = sorted(relation[involved], key=lambda each: -Counter(relation[involved].round(10))[each.round(10)])
    smooth = [w for w, each in zip(relation[involved], settings, strict=True) if not isinstance(each, Nonsmooth)]
    one = ranked[0] if len(set(relation[involved].round(10))) < len(star) or not smooth else smooth[0]
    return star, np.array([tidied(each / one) for each in relation[involved]])
