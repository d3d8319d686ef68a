"""The public names. The package hands them on when the first is asked for."""

from pepit_hduality.algorithms.minimizing import scipy_method
from pepit_hduality.algorithms.named import catalog, closed_form, identify
from pepit_hduality.algorithms.recurrences import Recurrence, recurrence
from pepit_hduality.algorithms.running import Run, run
from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.checks import Check
from pepit_hduality.certificates.extremal import Extremal, kappa
from pepit_hduality.certificates.general import GeneralCertificate, GeneralInstance
from pepit_hduality.certificates.general_proof import GeneralProof
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.certificates.sparse import SparseCertificate
from pepit_hduality.confirmation.validation import Validation, cross_validate
from pepit_hduality.design.optimization import optimize
from pepit_hduality.duality.dualizing import dualize
from pepit_hduality.duality.mapping import dual_certificate
from pepit_hduality.duality.pairs import DualPair
from pepit_hduality.errors import (
    FileError,
    HDualityError,
    InfeasibleError,
    InputError,
    LimitError,
    NoPairingError,
    NoPictureError,
    OracleError,
    PluginError,
    ProofError,
    SingularCertificateError,
    SolverError,
    UnboundedError,
    UnsupportedModelError,
)
from pepit_hduality.hooks import Solution, hookimpl
from pepit_hduality.potentials.finding import potential
from pepit_hduality.potentials.potential import Potential
from pepit_hduality.presentation import general_proofs as _proof_views  # noqa: F401
from pepit_hduality.presentation import notebook as _views  # noqa: F401  (registers how results are shown)
from pepit_hduality.presentation.details import details
from pepit_hduality.presentation.pictures import plot_extremal, plot_matrices, plot_rates, plot_run
from pepit_hduality.presentation.worst.drawing import plot_worst
from pepit_hduality.problems.criteria import Criterion, Setup
from pepit_hduality.problems.general import GeneralProblem
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Cocoercive, Contraction, Proximal, Resolvent, Setting, SmoothConvex
from pepit_hduality.problems.sums import Convex, LipschitzMonotone, Monotone, Sum
from pepit_hduality.proofs.proof import Counterexample, PairProof, Proof
from pepit_hduality.proofs.prover import prove
from pepit_hduality.proofs.stepwise import StepwiseProof
from pepit_hduality.registry import using_plugin
from pepit_hduality.solving.general import GeneralGuarantee
from pepit_hduality.solving.guarantees import Guarantee
from pepit_hduality.solving.models import certificate_from_model, from_model, install_solver, replacing_solver, to_model
from pepit_hduality.solving.simple import simplify
from pepit_hduality.solving.worst_cases import extremal, worst_case
from pepit_hduality.storage.files import export, load, load_all, save
from pepit_hduality.surveys.samplers import random_methods
from pepit_hduality.surveys.surveying import Survey, survey
from pepit_hduality.watching.collecting import watch
from pepit_hduality.watching.live import load_ipython_extension, unload_ipython_extension

__all__ = [
    "Certificate",
    "Check",
    "Cocoercive",
    "Contraction",
    "Convex",
    "Counterexample",
    "Criterion",
    "DualPair",
    "Extremal",
    "FileError",
    "GeneralCertificate",
    "GeneralGuarantee",
    "GeneralInstance",
    "GeneralProblem",
    "GeneralProof",
    "Guarantee",
    "HDualityError",
    "InfeasibleError",
    "InputError",
    "Instance",
    "LimitError",
    "LipschitzMonotone",
    "Method",
    "Monotone",
    "NoPairingError",
    "NoPictureError",
    "OracleError",
    "PairProof",
    "PluginError",
    "Potential",
    "Problem",
    "Proof",
    "ProofError",
    "Proximal",
    "Recurrence",
    "Resolvent",
    "Run",
    "Setting",
    "Setup",
    "SingularCertificateError",
    "SmoothConvex",
    "Solution",
    "SolverError",
    "SparseCertificate",
    "StepwiseProof",
    "Sum",
    "Survey",
    "UnboundedError",
    "UnsupportedModelError",
    "Validation",
    "catalog",
    "certificate_from_model",
    "closed_form",
    "cross_validate",
    "details",
    "dual_certificate",
    "dualize",
    "export",
    "extremal",
    "from_model",
    "hookimpl",
    "identify",
    "install_solver",
    "kappa",
    "load",
    "load_all",
    "load_ipython_extension",
    "optimize",
    "plot_extremal",
    "plot_matrices",
    "plot_rates",
    "plot_run",
    "plot_worst",
    "potential",
    "prove",
    "random_methods",
    "recurrence",
    "replacing_solver",
    "run",
    "save",
    "scipy_method",
    "simplify",
    "survey",
    "to_model",
    "unload_ipython_extension",
    "using_plugin",
    "watch",
    "worst_case",
]
