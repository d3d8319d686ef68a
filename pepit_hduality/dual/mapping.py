"""The bare certificate map."""

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.errors import InputError, SingularCertificateError
from pepit_hduality.hooks import CertificateMap
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.model.general_problem import method_problem
from pepit_hduality.model.problem import Problem, require_size
from pepit_hduality.registry import registry


def images(problem: Problem, multipliers: Array, taus: Array, rough: bool = False) -> Array:
    """Φ from each of a stack of Λ, by the map of the problem's setup, applied to each oracle's block."""
    chosen: CertificateMap = registry().find("certificate map", str(problem.setup))
    formula = getattr(chosen, "approximate", chosen.apply) if rough else chosen.apply
    ours = problem.calls
    theirs = ours if problem.is_plain else problem.dual().calls
    result = np.zeros((len(taus), theirs.size, theirs.size))
    copies = zip(ours.groups[len(ours.terms) :], theirs.groups[len(ours.terms) :], strict=True)
    with np.errstate(all="ignore"):
        for term, source, target in zip(ours.terms, ours.blocks, theirs.blocks, strict=True):
            blocks = multipliers[:, source[:, None], source]
            if term.lipschitz:
                if problem.setup != "DG":
                    raise SingularCertificateError(
                        "For Lipschitz monotone operators, only (D,G) has a certificate map."
                    )
                (extra, mirrored), L = next(copies), float(term.lipschitz)
                both = np.array([*map(formula, blocks - 1j * L * multipliers[:, extra[:, None], extra], taus.tolist())])
                result[:, mirrored[:, None], mirrored], mapped = both.imag / L, both.real
            else:
                if problem.setup.terminal.name != "G" and ours.method.heard[source[-1]]:
                    blocks = np.array([_padded(each, problem, tau) for each, tau in zip(blocks, taus, strict=True)])
                mapped = np.array([*map(formula, blocks, taus.tolist())])
            result[:, target[:, None], target] = _folded(mapped) if mapped.shape[1] > len(target) else mapped
    if not np.isfinite(result).all():
        raise SingularCertificateError("The certificate's image overflows. Use dualize(), which solves the dual.")
    result[:, theirs.unheard] = 0  # the slack forces that, so anything else is rounding
    return np.where(theirs.valued, result, (result + result.mT) / 2)


def _padded(block: Array, problem: Problem, tau: float) -> Array:
    """With an idle call at the output, which is the dual's idle call at the start. The value there is the last one."""
    padded = np.pad(block, (0, 1))
    padded[-1, -2:] = np.array([1, -1]) * float(problem.setup.terminal.weight) / tau
    return padded


def _folded(blocks: Array) -> Array:
    """Without an idle call at the output, which may as well repeat the answer before it."""
    n = blocks.shape[-1] - 1
    merge = np.vstack([np.eye(n), np.eye(1, n, n - 1)])
    return np.asarray(merge.T @ blocks @ merge)


def dual_certificate(certificate: Certificate) -> Certificate:
    """The image of a certificate: an unsigned certificate of the dual problem, at the same rate.

    It establishes that rate only if its signs are right too. Call `.check()` on it.

    Raises:
        SingularCertificateError: The certificate has no image.
    """
    method_problem(certificate, "A certificate map")
    if not isinstance(certificate, Certificate):
        raise InputError(f"Expected a Certificate, not {type(certificate).__name__}. Pass guarantee.certificate.")
    problem, tau = certificate.problem, certificate.tau
    require_size(problem.n_steps, advice="The image is a full matrix; dualize() solves the dual instead.")
    dual, result = problem.dual(), images(problem, certificate.multipliers[None], np.array([tau]))[0]
    diagonal = np.where(dual.calls.unheard, tau, np.abs(np.diag(result)))
    sizes = relative(np.abs(result), np.minimum.outer(diagonal, diagonal))
    # A sparse image has only rounding where its zeros belong. In any other, tiny entries are real.
    sparse = not ((sizes >= 1e-13) & (sizes < 1e-8)).any()
    return Certificate(dual, tau, np.where(sparse & (sizes < 1e-13), 0, result))


def valid_image(certificate: Certificate) -> Certificate | None:
    """The image, if there is one and it passes the check."""
    try:
        result = dual_certificate(certificate)
    except SingularCertificateError:
        return None
    return result if result.check().valid else None
