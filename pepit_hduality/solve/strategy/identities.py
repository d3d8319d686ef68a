"""Certificates that leave nothing over, by one linear solve.

An optimal method's proof is an identity: every stage's matrix is zero but for one square, at the start or at the end,
and every value cancels but the last. That square vanishes on the worst linear oracles, which are known. So the
multipliers solve a banded least-squares problem.
"""

from contextlib import suppress

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.extremal import simple_instance, worst_extremal
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.problem import Problem
from pepit_hduality.solve.lowering.chain_estimation import ChainEstimation, chain_estimation
from pepit_hduality.solve.lowering.supports import textbook_supports
from pepit_hduality.solve.sdp.blocks import Blocks, orthogonal_solver, packed, squared_solver, unpacked

#: The rate is raised by this share, for each hundred stages, to make room for rounding.
ROOM = 2e-11

#: Residuals and multipliers below this share of the rate are rounding.
NOISE = 1e-10


def identity(problem: Problem) -> Certificate | None:
    """A checked certificate of the rate on linear oracles, if there is one that leaves no more than that square."""
    if not problem.is_plain or not 0 < worst_extremal(problem).tau >= simple_instance(problem).tau * (1 - NOISE):
        return None
    estimations = (chain_estimation(problem, support) for support in textbook_supports(problem))
    return next(filter(None, map(_identity, filter(None, estimations))), None)


def _identity(estimation: ChainEstimation) -> Certificate | None:
    problem, chain, worst = estimation.problem, estimation.chain, worst_extremal(estimation.problem)
    rate, room = worst.tau**2 / estimation.unit, ROOM * max(1, chain.count / 100)
    # With hubs the square involves the start, but for a function's gradient from a distance, where it is ‖x_N‖².
    at_start = chain.layout.hub < len(problem.calls) and (problem.setup != "DG" or problem.setting.kind == "operator")
    end = chain.opening if at_start else chain.layout.last
    program, (local, known) = estimation.program, _equations(estimation, rate)
    if not problem.setup.terminal.weight:
        final = estimation.rows.max()
        stage = np.minimum(final, chain.layout.last)
        local[stage, :, program.atoms.packed.shape[2] + chain.slot(stage, final)] = 0
    # A peak of κ is known to fewer digits than an end of Ω is, so its equations count for less.
    sigmas = np.array(worst.ties)
    real = sigmas[sigmas.imag == 0].real
    run = Instance.linear(problem, real if len(real) else sigmas[-1:])
    projection = _on_run(estimation, run, end) / (1 if len(real) else 1e3)
    if chain.layout.hub < len(problem.calls) and not at_start:
        x = (chain.y - chain.s)[end, chain.slot(np.array(end), np.array(problem.n_steps))]
        projection = _all_but(np.outer(x, x) / (x @ x))
    local[end, :, : len(projection)] @= projection
    known[end, : len(projection)] @= projection
    if (y := _least_squares(program.atoms, local, known, NOISE * rate)) is None:
        return None
    y[estimation.places] *= y[estimation.places] > 0
    y *= 1 + room * (end == chain.layout.last)
    y[estimation.rate] = rate * (1 + room)
    return estimation.checked(y)


def sharpened(estimation: ChainEstimation, y: Array) -> Certificate | None:
    """The certificate nearest to y that is tight on the simple worst case, if that passes the check.

    An interior point has half the digits of a certificate that is unique but degenerate. This restores the rest.
    """
    run, chain, blocks = simple_instance(estimation.problem), estimation.chain, estimation.program.atoms
    rate = run.tau**2 / estimation.unit
    if not y[estimation.rate] < rate * (1 + 1e-8):
        return None
    (local, known), entries = _equations(estimation, rate), blocks.packed.shape[2]
    known += (blocks.local(y)[:, None] @ local)[:, 0]
    for stage in range(chain.count):
        kept = np.diag(np.append(np.zeros(entries), known[stage, entries:] < 1e-4 * rate))
        kept[:entries, :entries] = _on_run(estimation, run, stage)
        local[stage], known[stage] = local[stage] @ kept, known[stage] @ kept
    if (change := _least_squares(blocks, local, known, NOISE * rate, damping=1e-12)) is None:
        return None
    y = y + change
    y[estimation.rate] = rate * (1 + ROOM)
    return estimation.checked(y)


def _equations(estimation: ChainEstimation, rate: float) -> tuple[Array, Array]:
    """For each stage, the coefficients and the constants of what must vanish."""
    program, chain = estimation.program, estimation.chain
    blocks, offset = program.atoms, np.zeros(program.atoms.stated.shape)
    offset[blocks.stated] = program.inequalities.offset[len(estimation.places) + 1 :]
    local = np.concatenate([blocks.packed, blocks.flows.mT], axis=2)
    known = np.hstack([packed(program.constant * ~estimation.idle[..., None]), offset])
    known[chain.opening] += rate * local[blocks.special]
    local[blocks.special] = 0
    return local, known


def _least_squares(blocks: Blocks, local: Array, known: Array, allowed: float, damping: float = 1e-20) -> Array | None:
    """A y at which no residual is more than `allowed`, if there is one."""
    y, residual = np.zeros(blocks.count), known
    for solver in (squared_solver, orthogonal_solver):
        with suppress(np.linalg.LinAlgError):
            solve = solver(blocks, local, np.full(blocks.count, damping))
            for _ in range(4):
                y -= solve(blocks.gathered((local @ residual[..., None])[..., 0]))
                before, residual = residual, known + (blocks.local(y)[:, None] @ local)[:, 0]
                if (largest := np.abs(residual).max()) < 1e-4 * allowed or largest > np.abs(before).max() / 2:
                    break
            if not 1e-4 * allowed < largest < 1e5 * allowed:
                break
    return y if np.abs(residual).max() < allowed else None


def _on_run(estimation: ChainEstimation, run: Instance, stage: int) -> Array:
    """The projection of a stage's packed matrix S that vanishes when S does on the run's vectors."""
    chain, layout, n = estimation.chain, estimation.chain.layout, len(estimation.problem.calls)
    calls = [*range(max(stage - layout.width, 0), n if stage == layout.last else stage + 1), *range(layout.hub, n)]
    slots, y = chain.slot(np.array(stage), np.array(calls)), run.points[calls]
    rows = np.vstack([chain.y[stage, slots], chain.s[stage, slots]])
    if estimation.problem.translation_invariant:
        rows[: len(calls)], y = rows[: len(calls)] - rows[0], y - y[0]
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    norms[norms == 0] = np.inf
    vectors = np.linalg.lstsq(rows / norms, np.vstack([y, run.answers[calls]]) / norms, rcond=None)[0]
    U, sizes, _ = np.linalg.svd(vectors / np.linalg.norm(vectors, axis=0).clip(1e-300), full_matrices=False)
    span = U[:, sizes > 1e-6 * sizes[0]]
    return _all_but(np.eye(chain.order) - span @ span.T)


def _all_but(projector: Array) -> Array:
    """S ↦ S − projector·S·projector, on packed matrices."""
    units = unpacked(np.eye(len(projector) * (len(projector) + 1) // 2))
    return packed(units - projector @ units @ projector)
