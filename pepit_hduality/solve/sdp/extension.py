"""Programs over the certificates of a given rate, with other objectives and further variables."""

from dataclasses import replace

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp.interior_point import Iterate
from pepit_hduality.solve.sdp.program import Atoms, Inequalities, Program
from pepit_hduality.solve.sdp.small import iterates


def with_variables(program: Program, atoms: Atoms) -> Program:
    """The program with more variables, which own these atoms and are otherwise free and cost nothing."""
    old, count, more = program.atoms, program.atoms.count, atoms.count

    def merged(ours: Array, theirs: Array) -> Array:
        return np.vstack([ours[:count], theirs[:more], ours[count:], theirs[more:]])

    def widened(rows: Array) -> Array:
        return np.pad(rows, ((0, 0), (0, more)))

    owners = np.append(old.second_owners, count + atoms.second_owners)
    return replace(
        program,
        cost=np.pad(program.cost, (0, more)),
        atoms=Atoms(merged(old.u, atoms.u), merged(old.v, atoms.v), owners),
        inequalities=replace(program.inequalities, rows=widened(program.inequalities.rows)),
        equations=widened(program.equations),
    )


def with_limits(program: Program, lower: Array, upper: Array) -> Program:
    """The program with lower ≤ y ≤ upper in place of its own bounds on single variables."""
    linear = program.inequalities
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    signs = np.append(np.ones(len(below)), -np.ones(len(above)))
    offset = np.concatenate([-lower[below], upper[above], linear.offset[len(linear.bounded) :]])
    return replace(program, inequalities=Inequalities(np.append(below, above), signs, linear.rows, offset))


def with_rows(program: Program, rows: Array, offset: Array) -> Program:
    """The program with offset + rows·y ≥ 0 too."""
    linear = program.inequalities
    more = replace(linear, rows=np.vstack([linear.rows, rows]), offset=np.append(linear.offset, offset))
    return replace(program, inequalities=more)


def minimiser(program: Program, gap: float, start: Iterate | None = None) -> Array | None:
    """A strictly feasible y whose cost is within `gap` of the least, or the best that rounding allows."""
    best = None
    for point in iterates(program, start, persist=False):
        if point.feasible:
            best = point.y
            if point.gap <= gap:
                break
    return best
