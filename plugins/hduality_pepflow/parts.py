"""The parts of a PEPFlow model and their coefficients. All work is done in a copy of the model's context."""

import copy
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pepflow as pf

from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.numbers import frozen
from pepit_hduality.recognition.declared import RESTRICTED
from pepit_hduality.recognition.transcript import Quadratic
from pepit_hduality.support.memory import require_bytes


def as_solved(model: Any, context: Any, values: dict[str, Any] | None) -> Any:
    """A view of the model that carries the context and the values of one solve."""
    view = copy.copy(model)
    view.resolve_parameters, view.solved_in = values, context or pf.get_current_context()
    return view


@contextmanager
def current(context: Any) -> Iterator[None]:
    """All arithmetic writes to the current context, so ours is current for the block and no longer."""
    previous = pf.get_current_context()
    pf.set_current_context(context)
    try:
        yield
    finally:
        pf.set_current_context(previous)
        pf.ExpressionManager.eval_vector.cache_clear()  # they would keep every evaluated matrix alive
        pf.ExpressionManager.eval_scalar.cache_clear()


@dataclass(frozen=True)
class Parts:
    """A model as its own `solve` takes it: with the oracles of its own context, and the samples of the solve's."""

    model: Any
    context: Any

    @cached_property
    def samples(self) -> dict[Any, list[tuple[Any, Any, Any]]]:
        """Each function's and operator's points, answers and values. An operator's values are 0."""
        own, used = self.model.ctx, self.context
        found = {f: [(e.point, e.grad, e.func_val) for e in used.func_to_triplets[f]] for f in own.func_to_triplets}
        return found | {A: [(e.point, e.output, 0) for e in used.oper_to_duplets[A]] for A in own.oper_to_duplets}

    @cached_property
    def conditions(self) -> list[Any]:
        """The user's own constraints that are not relaxed."""
        return self.kept(self.model.init_conditions)

    @cached_property
    def inequalities(self) -> dict[Any, list[Any]]:
        """What each class writes, relaxed or not. A transpose's are among its operator's."""
        count = sum(map(len, self.samples.values()))
        pairs = sum(len(each) ** 2 for each in self.samples.values())
        require_bytes(pairs * (1e4 + 200 * count), f"Solving with the model's {count} samples", "take fewer steps")
        try:
            return {
                each: [] if is_transpose(each) else list(each.get_interpolation_constraints(self.context))
                for each in self.samples
            }
        except MemoryError:
            raise
        except Exception as error:
            raise UnsupportedModelError(
                f"PEPFlow itself cannot write this model's inequalities ({error!r:.120}). Give each function a class, "
                "and each point a tag."
            ) from error

    def kept(self, constraints: Iterable[Any]) -> list[Any]:
        """Those that are not relaxed."""
        relaxed = set(self.model.relaxed_constraints)
        return [each for each in constraints if each.name not in relaxed]

    def relaxed(self, oracle: Any) -> int:
        """How many of its class's inequalities are left out."""
        written = self.inequalities[oracle] if self.model.relaxed_constraints else []
        return len(written) - len(self.kept(written))

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before comparing the bound with PEPFlow's own."""
        restricted = [each.associated_dual_var_constraints for each in self.conditions]
        note = f"{RESTRICTED}, which only solve_dual() heeds: its value may be larger. This is what solve() means."
        return (note,) * any([*restricted, *self.model.dual_val_constraint.values()])


@contextmanager
def parts_of(model: Any) -> Iterator[Parts]:
    """Inside the block, whatever is created goes to a copy of the context."""
    if not isinstance(model.performance_metric, pf.Scalar):
        raise UnsupportedModelError("The model has no metric. Call set_performance_metric().")
    context = copy.copy(getattr(model, "solved_in", None) or model.ctx)
    vars(context).update({name: copy.copy(each) for name, each in vars(context).items()})
    for table in (context.func_to_triplets, context.oper_to_duplets):
        table.update({oracle: [*samples] for oracle, samples in table.items()})
    with current(context):
        yield Parts(model, context)


def tag(tagged: Any) -> str | None:
    """The user's name for a vector, scalar, function or operator."""
    return str(tagged.tags[-1]) if tagged.tags else None


def is_transpose(oracle: Any) -> bool:
    """Whether it is the `T` of a linear operator."""
    return isinstance(oracle, pf.operator.LinearOperatorTranspose)


class Leaves:
    """The context's independent vectors and values so far, and PEPFlow's own coefficients in them."""

    def __init__(self, parts: Parts) -> None:
        values = getattr(parts.model, "resolve_parameters", None) or {}
        self.vectors, self.values = parts.context.basis_vectors(), parts.context.basis_scalars()
        self._manager = pf.ExpressionManager(parts.context, {name: _plain(each) for name, each in values.items()})
        for each in parts.context.vectors:  # in order, which keeps PEPFlow's recursion shallow
            with suppress(Exception):
                self._manager.eval_vector(each)

    def rows(self, vectors: Iterable[Any]) -> Array:
        """The vectors' coordinates."""
        with _numerical():
            rows = [self._manager.eval_vector(each).coords for each in vectors]
            return frozen(np.array(rows, dtype=float).reshape(len(rows), len(self.vectors)), "A vector")

    def quadratic(self, left: Any, right: Any = 0) -> Quadratic:
        """The difference of two scalars, parameters or numbers."""
        with _numerical():
            zero = pf.EvaluatedScalar.zero(len(self.values), len(self.vectors))
            form = zero + self._evaluated(left) - self._evaluated(right)
            pf.ExpressionManager.eval_scalar.cache_clear()
            arrays = (np.array(each, dtype=float) for each in (form.inner_prod_coords, form.func_coords, form.offset))
            gram, values, constant = (frozen(each, "A coefficient") for each in arrays)
            return Quadratic(gram, values, float(constant))

    def held(self, constraint: Any) -> list[Quadratic]:
        """What a constraint holds at or below zero: one form, or a matrix's entries row by row."""
        sides = np.broadcast(*(np.array(each, dtype=object) for each in (constraint.lhs, constraint.rhs)))
        return [self.quadratic(*(pair[::-1] if constraint.cmp.name in ("GE", "SEQ") else pair)) for pair in sides]

    def parameters(self, oracle: Any) -> dict[str, Any]:
        """What its class was given, with each `Parameter` resolved."""
        names = [each.name for each in oracle.__attrs_attrs__ if each.name != "is_basis"]
        given = {name: getattr(oracle, name, None) for name in [*names, *getattr(oracle, "__dict__", ())]}
        with _numerical():
            return {k: _plain(self._evaluated(v) if isinstance(v, pf.Parameter) else v) for k, v in given.items()}

    def _evaluated(self, scalar: Any) -> Any:
        try:
            return self._manager.eval_scalar(scalar)
        except RecursionError:  # a long sum
            for each in self._manager.context.scalars[: self._manager.context.scalars.index(scalar)]:
                self._manager.eval_scalar(each)
            return self._manager.eval_scalar(scalar)


def _plain(value: Any) -> Any:
    """SymPy's numbers as floats."""
    return float(value) if pf.utils.is_numerical(value) and not isinstance(value, int) else value


@contextmanager
def _numerical() -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise UnsupportedModelError(
            "The model uses a vector or scalar from another context. Build it in one, and solve it in that one."
        ) from error
    except (InputError, ValueError, TypeError, ArithmeticError) as error:
        raise UnsupportedModelError(
            f"The model has a coefficient that is not a number ({error}). If it has a Parameter, pass a function that "
            "solves it: lambda: model.solve(resolve_parameters={...})."
        ) from error
