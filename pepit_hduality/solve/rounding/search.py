"""Candidates for a general proof, cheapest first, and the reason when none of them holds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product

import numpy as np

from pepit_hduality.certificates.proof import Proof
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.numbers import rounded
from pepit_hduality.solve.rounding.centring import Centre, best, blocks, centre, is_affordable
from pepit_hduality.solve.rounding.cones import Cone
from pepit_hduality.solve.rounding.directions import exposed, unseen
from pepit_hduality.solve.rounding.equations import balanced, repaired, simplified
from pepit_hduality.solve.rounding.margins import Room, constant_errors
from pepit_hduality.solve.rounding.padding import padded
from pepit_hduality.solve.rounding.symmetries import justified

#: The search ends at a proof whose bound is this near the computed one, relatively.
ALLOWANCE = 2e-7

#: Above this many rows, the problem's own solver is asked for a margin before Clarabel is.
SMALL_BLOCK = 40

#: A proof with more rows than this is hardly one made by hand, so short fractions are not tried first.
BY_HAND = 100

#: Below this margin, a cone counts as having no interior.
NO_ROOM = 1e-6

#: A blend with ten to this power of inner multipliers has no noise among its own.
LIFT = -9.0

#: Python refuses to read or write a whole number of more than 4300 digits.
MAX_BITS = 14_000

Candidates = Iterator[list[Fraction] | None]


@dataclass
class Search:
    """For a proof of about `bound` among a cone's multipliers.

    Attributes:
        size: What the allowance is relative to.
        given: A floating-point certificate, with a multiplier for every row.
        solve: Gives such a certificate of another problem, or None.
        inner: Multipliers that may have more room than the given ones.
        found: The best proof so far.
        reason: Why no candidate has been a proof so far.
        _inside: The centre of the present cone, once it is known.
        _spoilt: The cones in which a candidate with room failed, as rounding has made their equations contradict.
        _flat: Whether such a cone's kernel is now taken for flat directions.
        _loose: Whether their equations are then left as they are, or as many as can be are met exactly.
        _guess: The last candidate whose failure shows nothing.
    """

    problem: GeneralProblem
    cone: Cone
    bound: float
    size: float
    given: Array
    solve: Callable[[GeneralProblem], Array | None]
    inner: Array | None = None
    found: Proof | None = None
    reason: str = "no combination of the constraints cancels the metric's terms"
    _inside: Centre | None = None
    _spoilt: list[Cone] = field(default_factory=list)
    _flat: bool = False
    _loose: bool = False
    _guess: list[Fraction] | None = None

    def run(self) -> Proof | None:
        """The first proof within `ALLOWANCE`, or else the best one."""
        for cone in self._cones():
            count = len(self._spoilt)
            for y in self._candidates(cone):
                self.found = self._proof(cone, y) or self.found
                if self.found and self.found.bound <= self.bound + ALLOWANCE * self.size:
                    return self.found
                if len(self._spoilt) > count:
                    break
        return self.found

    def _cones(self) -> Iterator[Cone]:
        """The given certificate's own rows come first: they are fewer, and leave out leaves that can grow for free."""
        # The kernel measures the rounding in a symmetry against the squares of the leaf that is fixed.
        squares = abs(self.cone.scaled).combined(abs(self.given) * self.cone.norms)[0].diagonal()
        whole = self.cone.moved(faint=tuple(np.flatnonzero(squares < 1e-4 * squares.max(initial=0))))
        own = whole.moved(rows=whole.rows[self.given[whole.rows] != 0])
        for start in (own, whole) if len(own.rows) < len(whole.rows) else (whole,):
            cone = start.gauged()
            # Multipliers that are positive and have room show that there is nothing to narrow.
            inside = [y[cone.rows] for y in (self.given, self.inner) if y is not None and _balances(cone, y)]
            roomy = bool(inside) and any(map(Room(cone), inside))
            yield from self._faces(cone if roomy else start.narrowed(unseen(self.problem, start)))
            for cone in filter(_is_long, self._spoilt[-1:] if self.size and start is own else ()):
                self._flat = self._loose = True
                yield cone
                self._flat = self._loose = False
        # A test of an inequality that needs flat directions holds only up to rounding, and is reported as that.
        for loose, cone in product((True, False), self._spoilt[:] if self.size else ()):
            self._flat, self._loose = True, loose
            yield cone

    def _faces(self, cone: Cone) -> Iterator[Cone]:
        """The cone, and smaller ones for as long as they have no interior."""
        while cone.has_metric:
            self._inside = None
            yield cone
            if self._inside is None or self._inside.margin > NO_ROOM:
                break
            if (following := exposed(cone, self._inside.gram)).size == cone.size:
                break
            cone = following

    def _candidates(self, cone: Cone) -> Candidates:
        """The certificate as it is; then moved towards one with a margin; then the same from Clarabel's best."""
        room, y, order = Room(cone), self.given[cone.rows], max(map(len, blocks(cone)), default=0)
        if short := len(y) <= BY_HAND:
            yield from self._short(cone, room, y)
        yield from self._blended(cone, room, y)
        if self.inner is not None:
            yield from self._blended(cone, room, y, self.inner[cone.rows])
        if not short:
            yield from self._short(cone, room, y)
        if order > SMALL_BLOCK and (inner := self.solve(padded(self.problem, cone, self.given))) is not None:
            yield from self._blended(cone, room, y, inner[cone.rows])
        if not is_affordable(order, len(cone.rows)):
            self.reason = (
                f"its certificate fails once it is rounded, and {order} vectors are too many to search for more"
            )
            return
        self._inside = inside = centre(cone)
        if inside.margin <= NO_ROOM:
            self.reason = "no certificate was found that holds if the model's coefficients are rounded another way"
        yield from self._blended(cone, room, y, inside.y)
        if inside.margin > NO_ROOM:
            near = centre(cone, self.bound + 5e-4 * self.size).y
            yield from self._blended(cone, room, y, near)
            yield from self._short(cone, room, lowest := best(cone))
            yield from (each for inner in (near, inside.y) for each in self._blended(cone, room, lowest, inner))
        elif not room.errors.any():
            yield from self._short(cone, room, best(cone))

    def _short(self, cone: Cone, room: Room, y: Array) -> Candidates:
        if (short := simplified(cone, y)) and room(np.array(short, dtype=float)[cone.rows], inexact=False):
            self._guess = short
            yield short

    def _blended(self, cone: Cone, room: Room, y: Array, inner: Array | None = None) -> Candidates:
        """y plus the least multiple of `inner` that leaves room for rounding, and then plus some more."""
        y = y if (start := balanced(cone, y)) is None else start[0]
        blends: Iterable[tuple[Array, Array, Array] | None] = [start]
        if inner is not None and inner.any():
            inner = inner * abs(y / cone.units[0]).max() / abs(inner / cone.units[0]).max()
            low, high = -16.0, 4.0
            for _ in range(8):
                middle = (low + high) / 2
                low, high = (low, middle) if room(y + 10**middle * inner) else (middle, high)
            # Multipliers that are only noise make independent equations look dependent. The last blend lifts them.
            powers = [high + 0.1, high + 1, high + 2.5, *[LIFT] * (high + 2.5 < LIFT)]
            blends = (balanced(cone, y + 10**power * inner) for power in powers if high < 4)
        for blend in blends:
            if blend and room(blend[0]) and self._improves(-float(blend[0] @ cone.forms.constants[cone.rows])):
                exact, shares = repaired(cone, *blend, self._loose), abs(blend[0] / cone.units[0])
                # Noise may be why it fails. In a long proof the kernel is the likelier cause, and each try is dear.
                if shares[shares > 0].min() < 1e-11 * shares.max() and (inner is None or not _is_long(cone)):
                    self._guess = exact
                yield exact if exact and room(np.array(exact, dtype=float)[cone.rows]) else None

    def _improves(self, bound: float | Fraction) -> bool:
        return self.found is None or bound < self.found.bound

    def _proof(self, cone: Cone, y: list[Fraction] | None) -> Proof | None:
        if y is None:
            self.reason = "no certificate could be rounded so that its terms cancel exactly"
        elif any(max(abs(each.numerator), each.denominator).bit_length() > MAX_BITS for each in y):
            self.reason = "the fractions of a proof would be too long to save"
        elif self._improves((proof := _assembled(self.problem, cone, y)).bound):
            proof = replace(proof, flat=cone.flat) if self._flat else proof
            if (flaw := (proof := justified(proof)).check().flaw) is None:
                return proof
            self._spoilt += [cone] * (y is not self._guess)
            self.reason = f"each certificate tried fails in exact arithmetic; for the last, {flaw}"
        return None


def _is_long(cone: Cone) -> bool:
    """Whether it has a kernel, and is so large that each search for room takes Clarabel a good part of a second."""
    return bool(cone.kernel) and (len(cone.rows) > 4 * BY_HAND or len(cone.leaves) > 0.6 * SMALL_BLOCK)


def _balances(cone: Cone, y: Array) -> bool:
    """Whether y uses every row of the cone, and the values cancel in them."""
    values, y = cone.forms.values[cone.rows], y[cone.rows]
    return bool(y.all() and (abs(y @ values) <= 1e-9 * (abs(y) @ abs(values))).all())


def _assembled(problem: GeneralProblem, cone: Cone, y: list[Fraction]) -> Proof:
    """With the constants at their worst, and the bound rounded up to twelve digits unless it is a short fraction."""
    constants, errors, bound = cone.forms.constants, constant_errors(cone.forms), Fraction(0)
    for row in np.flatnonzero(constants):
        bound += abs(y[row]) * Fraction(errors[row]) - y[row] * Fraction(constants[row])
    if bound.denominator > 10**6:
        bound = Fraction(rounded(bound, 12))
    return Proof(
        problem=problem, stated=bound, by_row=tuple(y), zero_vectors=cone.gauge, zero_values=tuple(cone.value_gauge)
    )
