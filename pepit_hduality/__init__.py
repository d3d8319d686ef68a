"""H-duals of fixed-step first-order methods, with checked certificates.

>>> import pepit_hduality as hd
>>> pair = hd.dualize(hd.Problem(hd.catalog("ohm", 9), hd.Contraction(), "DG"))
>>> pair.same_rate, round(pair.dual.bound, 8)
(True, 0.04)
"""

from pepit_hduality.algorithms.recurrences import Recurrence, recurrence
from pepit_hduality.algorithms.running import Run, run, scipy_method
from pepit_hduality.certificates.certificate import Certificate, Check
from pepit_hduality.certificates.extremal import Extremal, kappa
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.errors import (
    FileError,
    HDualityError,
    InputError,
    LimitError,
    NoPairingError,
    OracleError,
    PluginError,
    ProofError,
    SingularCertificateError,
    SolverError,
    UnboundedError,
    UnsupportedModelError,
)
from pepit_hduality.files import export, load, save
from pepit_hduality.hooks import Solution, hookimpl
from pepit_hduality.presentation.pictures import plot_extremal, plot_matrices, plot_rates, plot_run
from pepit_hduality.problems.criteria import Criterion, Setup
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Cocoercive, Contraction, Proximal, Resolvent, Setting, SmoothConvex
from pepit_hduality.proofs.proof import Counterexample, PairProof, Proof
from pepit_hduality.proofs.prover import prove
from pepit_hduality.registry import using_plugin
from pepit_hduality.studies.optimization import optimize
from pepit_hduality.studies.samplers import random_methods
from pepit_hduality.studies.surveying import Survey, survey
from pepit_hduality.workflow.duality import dualize
from pepit_hduality.workflow.mapping import dual_certificate
from pepit_hduality.workflow.models import certificate_from_model, from_model, to_model
from pepit_hduality.workflow.named import catalog, closed_form, identify
from pepit_hduality.workflow.results import DualPair, Guarantee
from pepit_hduality.workflow.simple import simplify
from pepit_hduality.workflow.solving import extremal, worst_case
from pepit_hduality.workflow.validation import Validation, cross_validate

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Check",
    "Cocoercive",
    "Contraction",
    "Counterexample",
    "Criterion",
    "DualPair",
    "Extremal",
    "FileError",
    "Guarantee",
    "HDualityError",
    "InputError",
    "Instance",
    "LimitError",
    "Method",
    "NoPairingError",
    "OracleError",
    "PairProof",
    "PluginError",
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
    "Survey",
    "UnboundedError",
    "UnsupportedModelError",
    "Validation",
    "catalog",
    "certificate_from_model",
    "closed_form",
    "cross_validate",
    "dual_certificate",
    "dualize",
    "export",
    "extremal",
    "from_model",
    "hookimpl",
    "identify",
    "kappa",
    "load",
    "optimize",
    "plot_extremal",
    "plot_matrices",
    "plot_rates",
    "plot_run",
    "prove",
    "random_methods",
    "recurrence",
    "run",
    "save",
    "scipy_method",
    "simplify",
    "survey",
    "to_model",
    "using_plugin",
    "worst_case",
]
