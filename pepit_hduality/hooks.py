"""What a plugin can provide: the hooks, and the protocols of the objects that they return.

Every object has a `name`. One that takes the name of a built-in must also set `replaces = True`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import pluggy

if TYPE_CHECKING:
    from pepit_hduality.certificates.certificate import Certificate
    from pepit_hduality.certificates.general_evidence import GeneralCertificate, GeneralInstance
    from pepit_hduality.certificates.instance import Instance
    from pepit_hduality.kernel.floats import Array
    from pepit_hduality.model.method import Method
    from pepit_hduality.model.problem import Problem
    from pepit_hduality.model.settings import Setting

PROJECT = "pepit_hduality"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@dataclass(frozen=True)
class Solution:
    """A solver's candidates. The core checks both.

    Attributes:
        instance: A worst-case run. Without one, a `Problem`'s lower bound is the extremal rate.
        notes: What the user should know about this solve.
    """

    certificate: Certificate | GeneralCertificate
    instance: Instance | GeneralInstance | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FrameworkValue:
    """What a framework's own solve gave.

    Attributes:
        value: The model's optimal value, or None when the solver gave none.
        solver: The solver that ran.
        status: Its own word for the outcome; "optimal" when it claims full accuracy.
        tolerance: The absolute accuracy that it aims at.
        given_up: How far below the optimum the solve was asked to go, for a run of lower dimension.
    """

    value: float | None
    solver: str
    status: str
    tolerance: float
    given_up: float = 0.0


class Named(Protocol):
    """Anything that a plugin provides."""

    @property
    def name(self) -> str:
        """What users call it by."""


@runtime_checkable
class Adapter(Named, Protocol):
    """Translates between `Problem`s and one framework's models. It leaves the framework's state as found.

    It may also have `read_general(model) -> GeneralProblem`, which reads any of the framework's models, with the
    framework's own coefficients. Models that `read` refuses then get a bound all the same. With
    `before_solve(callback)`, a context manager that calls back with each model just before its solve, a function that
    solves one serves too, and a script's model is reported without waiting for that solve.
    `present_spelling(error) -> str | None` gives advice if a program failed on one of the framework's old names.
    """

    def accepts(self, model: object) -> bool:
        """Whether this is one of the framework's models. It must not import the framework."""

    def supports(self, problem: Problem) -> bool:
        """Whether the framework can state this problem."""

    def read(self, model: Any) -> Problem:
        """The problem that the model states, or `UnsupportedModelError`."""

    def build(self, problem: Problem) -> Any:
        """A model whose optimal value is the problem's bound."""

    def solve(self, model: Any, solver: str | None = None) -> FrameworkValue:
        """Solve a model from `build` the framework's own way."""

    def certificate(self, model: Any) -> Certificate | None:
        """The multipliers that the model holds from a solve, or None, in which case it need not read the model.

        The certificate's problem is taken in place of `read`'s, so it must be the same.
        """

    def watch(self, callback: Callable[..., None]) -> AbstractContextManager[object]:
        """Inside the block, call back with each model just after it is solved, and with its `FrameworkValue` if known.

        If the adapter names its framework's import `package`, a script's watch starts only when that is imported.
        """


@runtime_checkable
class CertificateMap(Named, Protocol):
    """Takes certificates of a method to unsigned ones of its dual. Its name is the setup that it takes.

    It may also have a faster, rougher `approximate` with the arguments of `apply`, for the search.
    """

    def apply(self, multipliers: Array, tau: float) -> Array:
        """Φ from Λ, or `SingularCertificateError`."""


@runtime_checkable
class Solver(Named, Protocol):
    """Finds worst cases.

    It is given a `GeneralProblem` only if it sets `takes_general = True`. As the default solver, it may leave some of
    those to Clarabel by giving a reason from `objection(problem) -> str | None`.
    """

    def solve(self, problem: Any) -> Solution:
        """The best certificate found for a `Problem` or a `GeneralProblem`, or `SolverError` or `LimitError`.

        For a `Problem` with no rate it raises `UnboundedError`. For a general one, the core decides why there is none.
        """


@runtime_checkable
class NamedMethod(Named, Protocol):
    """A family of methods. It may also have `certificate(n_steps, setting)`, for a closed form.

    One with a member for each setup lists them as `setups`, and takes the parameter `setup`.
    """

    @property
    def title(self) -> str:
        """The name in prose, such as "OGM-G"."""

    @property
    def setup(self) -> str:
        """The setup that it is meant for."""

    @property
    def kind(self) -> str:
        """The kind of setting that it is meant for: "function" or "operator"."""

    def build(self, n_steps: int, setting: Setting, /, **parameters: Any) -> Method:
        """The method with that many steps."""


@runtime_checkable
class Format(Named, Protocol):
    """A kind of file. It has one or both of these methods:

    - `read(data: bytes, options: ReadOptions)`, which returns one object, or a list of `Loaded` if its files can hold
      several or it has something to say about how it read them. Both classes are in `plugging.reading`.
    - `write(obj, setting=None) -> str | bytes`, where a bare `Method` may come with its setting
    """

    @property
    def suffixes(self) -> tuple[str, ...]:
        """In lower case, with the dot."""


@runtime_checkable
class OracleClass(Named, Protocol):
    """A class of functions or operators, with its oracle.

    It may also have `declarations`, which tells adapters how frameworks declare it:
    `{framework's name: {framework's class name: read}}`. There `read(declared object)` gives the `Setting` or,
    where the setting depends on the step of a prox or resolvent, a function from that step to the `Setting`.
    """

    @property
    def setting(self) -> type[Setting]:
        """The dataclass that holds its parameters."""


@hookspec
def hduality_adapters() -> Iterable[Adapter]:
    """Adapters to performance estimation frameworks."""
    return ()


@hookspec
def hduality_certificate_maps() -> Iterable[CertificateMap]:
    """Certificate maps."""
    return ()


@hookspec
def hduality_solvers() -> Iterable[Solver]:
    """Solvers."""
    return ()


@hookspec
def hduality_methods() -> Iterable[NamedMethod]:
    """Named methods."""
    return ()


@hookspec
def hduality_formats() -> Iterable[Format]:
    """File formats."""
    return ()


@hookspec
def hduality_oracles() -> Iterable[OracleClass]:
    """Oracle classes."""
    return ()


#: For each kind of object, its hook and its protocol.
KINDS: dict[str, tuple[str, Any]] = {
    "adapter": ("hduality_adapters", Adapter),
    "certificate map": ("hduality_certificate_maps", CertificateMap),
    "solver": ("hduality_solvers", Solver),
    "method": ("hduality_methods", NamedMethod),
    "format": ("hduality_formats", Format),
    "oracle class": ("hduality_oracles", OracleClass),
}
