"""A method as a custom minimiser of SciPy's."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from pepit_hduality.errors import InputError, OracleError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.arrays import as_answer, as_start
from pepit_hduality.methods.running import iterates
from pepit_hduality.model.method import Method
from pepit_hduality.model.settings import SmoothConvex


class _Objective:
    """The user's two functions. Each call is counted, and gets a copy of the point."""

    def __init__(self, fun: Any, jac: Any, args: Any) -> None:
        self._fun, self._jac, self._args = fun, jac, args
        self.nfev = self.njev = 0

    def value(self, x: Array) -> float:
        self.nfev += 1
        value = self._fun(x.copy(), *self._args)
        try:
            return float(np.asarray(value).item())
        except (TypeError, ValueError):
            raise OracleError(
                f"The objective must return one real number, not {value!r:.60}. "
                "If it returns (value, gradient), pass jac=True."
            ) from None

    def gradient(self, x: Array) -> Any:
        self.njev += 1
        gradient = self._jac(x.copy(), *self._args)
        is_number = np.isscalar(gradient) or getattr(gradient, "shape", None) == ()
        return np.reshape(gradient, x.shape) if is_number and x.size == 1 else gradient


def scipy_method(method: Method, setting: SmoothConvex) -> Callable[..., Any]:
    """The method as a `method=` of `scipy.optimize.minimize`, which must be given `jac`.

    It takes its N steps whatever `tol` is. A `maxiter` below N stops it early, without success: the guarantee is
    for the last iterate.
    """
    if not isinstance(setting, SmoothConvex):
        raise InputError("scipy.optimize.minimize supplies gradients, so the setting must be SmoothConvex(L, mu).")
    method = method if isinstance(method, Method) else Method(method)

    def minimize(fun: Any, x0: Array, args: Any = (), jac: Any = None, callback: Any = None, **others: Any) -> Any:
        from scipy.optimize import OptimizeResult

        if not callable(jac):
            raise InputError("A first-order method needs the gradient. Pass jac= to minimize.")
        if others.get("bounds") is not None or others.get("constraints"):
            raise InputError("The method's guarantee is for unconstrained problems. Leave out bounds and constraints.")
        objective, most, wants_result = _Objective(fun, jac, args), others.get("maxiter"), _wants_result(callback)
        status, message = 0, f"Took the method's {method.n_steps} steps."
        for k, y in enumerate(iterates(method, setting, objective.gradient, as_start(np.asarray(x0)))):
            try:
                if k and wants_result:
                    callback(intermediate_result=OptimizeResult(x=y.copy(), fun=objective.value(y), nit=k))
                elif k and callback is not None:
                    callback(y.copy())
            except StopIteration:
                status, message = 99, "Stopped by the callback."
                break
            if most is not None and most <= k < method.n_steps:
                status, message = 1, f"Stopped by maxiter, after {k} of the method's {method.n_steps} steps."
                break
        value, gradient = objective.value(y), as_answer(objective.gradient(y), y, f"y_{k}")
        return OptimizeResult(
            x=y, fun=value, jac=gradient, nit=k, nfev=objective.nfev, njev=objective.njev,
            success=not status, status=status, message=message,
        )  # fmt: skip

    return minimize


def _wants_result(callback: Any) -> bool:
    """SciPy goes by the name of the one parameter."""
    try:
        return set(signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        return False
