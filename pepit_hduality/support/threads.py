"""BLAS threads. NumPy and SciPy each bring a pool, and on small matrices the pools only fight."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

import scipy.linalg  # noqa: F401  (the controller sees only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

#: The order of linear system from which more than one thread pays.
THREADED_ORDER = 3500


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(order: int = 0) -> AbstractContextManager[object]:
    """One thread for the length of the block, unless its linear systems are large."""
    if order >= THREADED_ORDER:
        return nullcontext()
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
