"""What the built-in solvers take from the core, beside the public names. docs/plugins.md describes it."""

from pepit_hduality.certificates.extremal import require_bounded, simple_instance
from pepit_hduality.certificates.quadratics import Sizes
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.problems.forms import Forms
from pepit_hduality.problems.general import Label
from pepit_hduality.problems.method import MAX_STEPS
from pepit_hduality.problems.problem import require_size
from pepit_hduality.problems.realisation import has_one_memory
from pepit_hduality.problems.trajectory import first_visits
from pepit_hduality.recognition.solving import calling, interruptible, require_mosek
from pepit_hduality.sdp.descent import GAP, Descent, minimise
from pepit_hduality.sdp.estimation import Estimation
from pepit_hduality.sdp.general import GeneralEstimation, Reduction
from pepit_hduality.sdp.gram import GramLayout
from pepit_hduality.sdp.identities import identity
from pepit_hduality.sdp.interior_point import FACTORISATIONS, Iterate, iterates
from pepit_hduality.sdp.newton import Factorise
from pepit_hduality.sdp.polish import polished
from pepit_hduality.sdp.program import Atoms, Program
from pepit_hduality.sdp.settling import settled
from pepit_hduality.sdp.staged import StagedEstimation, staged
from pepit_hduality.sdp.supports import (
    arrow_support,
    banded_support,
    full_support,
    has_joins,
    join_support,
    neighbours,
    with_last,
)
from pepit_hduality.sdp.working_sets import WorkingSet
from pepit_hduality.solving.guarantees import SAME_RATE
from pepit_hduality.utilities.memory import conic_bytes, descent_bytes, memory_budget, require_bytes
from pepit_hduality.utilities.progress import progress
from pepit_hduality.utilities.threads import blas_threads

__all__ = [
    "FACTORISATIONS",
    "GAP",
    "MAX_STEPS",
    "SAME_RATE",
    "Array",
    "Atoms",
    "Descent",
    "Estimation",
    "Factorise",
    "Forms",
    "GeneralEstimation",
    "GramLayout",
    "Iterate",
    "Label",
    "Program",
    "Reduction",
    "Sizes",
    "StagedEstimation",
    "WorkingSet",
    "arrow_support",
    "banded_support",
    "blas_threads",
    "calling",
    "conic_bytes",
    "descent_bytes",
    "first_visits",
    "full_support",
    "has_joins",
    "has_one_memory",
    "identity",
    "interruptible",
    "iterates",
    "join_support",
    "memory_budget",
    "minimise",
    "neighbours",
    "polished",
    "progress",
    "relative",
    "require_bounded",
    "require_bytes",
    "require_mosek",
    "require_size",
    "settled",
    "simple_instance",
    "staged",
    "with_last",
]
