"""The present spelling of what earlier versions of PEPit called otherwise."""

import re
from traceback import walk_tb

_SPLIT = "(?:Lipschitz|Cocoercive)StronglyMonotoneOperator|BlockSmoothConvexFunction"
_CHOICE = (
    "The one that ends in Cheap has the old class's inequalities. The one that ends in Expensive has stronger ones, "
    "with matrices, so it is slower, and its bound may be lower."
)

#: What a missing name or module says, and the advice.
_NAMES = {
    rf"'({_SPLIT})'": rf"PEPit has split this class: write \1Cheap or \1Expensive. {_CHOICE}",
    r"'(PEPit\.\w+)\.(?:(?:lipschitz|cocoercive)_strongly_monotone|block_smooth_convex_function)'": (
        rf"PEPit has split this module's class: import it from \1, with Cheap or Expensive after its name. {_CHOICE}"
    ),
    r"'PEPit\.functions\.strongly_convex'": "The module is now PEPit.functions.strongly_convex_function.",
    r"'(PEPit\.examples\.monotone_inclusions)'": r"The module is now \1_variational_inequalities.",
    r"'(PEPit\.examples\.stochastic)_(convex_minimization)'": r"The module is now \1_and_randomized_\2.",
    r"'PSDMatrix' .* '(matrix_of_expression)'": r"PEPit now calls it \1s.",
}

#: The same for an argument, where the error comes from inside PEPit.
_ARGUMENTS = {
    r"declare_function\(\) takes 2 positional|keyword argument 'param'": (
        "PEPit now takes a class's parameters by name: write declare_function(SmoothConvexFunction, L=1), "
        "not param={'L': 1}."
    ),
    r"\btracetrick\b": 'PEPit now spells tracetrick=True as dimension_reduction_heuristic="trace". Leave out a False.',
    r"\breturn_full_cvxpy_problem\b": (
        "PEPit has dropped this argument. Leave it out: after the solve, CVXPY's problem is the model's .wrapper.prob."
    ),
}


def present_spelling(error: BaseException) -> str | None:
    """Advice, if the error comes from an old name or argument."""
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in walk_tb(error.__traceback__)]
    table = _NAMES if isinstance(error, ImportError | AttributeError | NameError) else {}
    if "PEPit.pep" in modules or "PEP.declare_function" in str(error):
        table = table | _ARGUMENTS
    return next((hit.expand(advice) for old, advice in table.items() if (hit := re.search(old, str(error)))), None)
