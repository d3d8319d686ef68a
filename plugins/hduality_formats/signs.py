"""Which way steps go, and how a file that we write says so when its numbers leave a doubt."""

import re

import numpy as np

from pepit_hduality import Method
from pepit_hduality.model.method import MAX_STEPS

#: A comment in text, and a scalar in a .mat file.
COMMENT, VARIABLE = "sign: minus (each step subtracts its weighted gradients)", "steps_are_subtracted"


def goes_uphill(method: Method) -> bool:
    """Whether some main step is negative, and none is positive."""
    main = np.diag(method.triangle)
    return bool((main < 0).any() and not (main > 0).any())


def are_ones(cells: object) -> bool:
    """Whether these are the coefficients of x0 in a method's iterates, as a solver would give them."""
    return bool(np.allclose(np.asarray(cells, dtype=float), 1, rtol=0, atol=1e-6))


def is_doubtful(method: Method) -> bool:
    """Whether the bare numbers could be taken for weights that are added, or for rows in a basis."""
    if method.n_steps > MAX_STEPS:  # such a matrix is never read back
        return False
    return method.is_plain and (goes_uphill(method) or (method.n_steps > 1 and are_ones(method.triangle[:, 0])))


def declared(text: str) -> str | None:
    """The sign that a comment at the top of the text gives."""
    found = re.search(r'^"?[#%] ?sign: (plus|minus)\b', text[:1000], re.MULTILINE)
    return found[1] if found else None
