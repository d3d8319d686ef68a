"""What `check` says of a saved file: only what was verified, and none of the file's own words.

Anyone can edit a file's names and notes, and no check can tell. So a method is named only by its steps.
"""

from dataclasses import replace
from fractions import Fraction
from functools import singledispatch
from typing import Any

from pepit_hduality.algorithms.named import identify
from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.general_proof import GeneralProof
from pepit_hduality.duality.pairs import DualPair
from pepit_hduality.presentation.blocks import Block
from pepit_hduality.presentation.general_proofs import PROVED_DIGITS, UNVERIFIED, nameless_claim, nameless_summary
from pepit_hduality.presentation.spelling import spelt_out
from pepit_hduality.presentation.statements import (
    DIGITS,
    as_text,
    describe_setting,
    inequality,
    legend,
    outward,
)
from pepit_hduality.presentation.summaries import setting_summary, steps_summary, summary
from pepit_hduality.problems.numbers import Number
from pepit_hduality.problems.problem import Problem
from pepit_hduality.proofs.proof import PairProof, Proof
from pepit_hduality.solving.general import GeneralGuarantee
from pepit_hduality.solving.guarantees import Guarantee

PROVED = "Proved in rational arithmetic, with no solver and no tolerance."
CHECKED = "Checked in floating point, with no solver. For an exact proof, use --prove."

_DUAL = "Its H-dual (the same coefficients, in reverse order)"

# The keys of `summary` that follow from a guarantee's problem and evidence alone. Any other is withheld.
_COMPUTED = {
    "setting", "setup", "n_steps", "inequality", "constant", "bound", "bound_lower", "tau", "tau_lower", "tight",
    "pattern", "extremal", "steps", "calls", "recurrence", "best_known",
    "upper_bound_only",
}  # fmt: skip


@singledispatch
def verified(obj: object) -> list[Block]:
    """What the evidence establishes, once `check_loaded` has passed it. Empty if the object holds no evidence."""
    return []


@singledispatch
def verified_summary(obj: object) -> dict[str, Any]:
    """The same for --json. It has the keys of `summary`, which are null or empty where the file is the only source."""
    return {}


@verified.register
def _(proof: Proof) -> list[Block]:
    return [PROVED, _claim("The method", proof.problem, proof.constant, PROVED_DIGITS)]


@verified.register
def _(proof: PairProof) -> list[Block]:
    sides = (
        ("The method", proof.primal),
        (_DUAL if proof.exact_duals else "A second method (not verified to be its H-dual)", proof.dual),
    )
    blocks: list[Block] = [PROVED, *(_claim(who, each.problem, each.constant, PROVED_DIGITS) for who, each in sides)]
    if proof.counterexample is None:
        return blocks
    worse, better = ("method", "dual") if proof.counterexample.side == "primal" else ("dual", "method")
    return [*blocks, f"The rates differ: on an exact instance, the {worse} exceeds the {better}'s proved rate."]


@verified.register
def _(proof: GeneralProof) -> list[Block]:
    return [PROVED, nameless_claim(proof.problem, proof.bound, proof), UNVERIFIED]


@verified.register
def _(certificate: Certificate) -> list[Block]:
    return [CHECKED, _claim("The method", certificate.problem, _constant(certificate))]


@verified.register
def _(guarantee: Guarantee) -> list[Block]:
    return [CHECKED, _interval("The method", guarantee)]


@verified.register
def _(pair: DualPair) -> list[Block]:
    outcome = {True: "are equal, to 6 digits", False: "differ", None: "may or may not be equal"}[_same_rate(pair)]
    figures = " and ".join(as_text(outward(side.tau**2)) for side in (pair.primal, pair.dual))
    verdict = f"The rates {outcome}. In units that make them comparable, the constants are τ² ≤ {figures}."
    return [CHECKED, _interval("The method", pair.primal), _interval(_DUAL, pair.dual), verdict]


@verified.register
def _(guarantee: GeneralGuarantee) -> list[Block]:
    bare = _recomputed(guarantee)
    lines = [nameless_claim(bare.problem, bare.bound, bare.proof), *bare.cautions]
    if bare.instance is not None:
        lines.insert(1, f"A run of these constraints reaches {as_text(outward(bare.bound_lower, up=False))}.")
    return [PROVED if bare.proof else CHECKED, "\n".join(lines), UNVERIFIED]


@verified_summary.register
def _(proof: Proof) -> dict[str, Any]:
    exact_steps = None if proof.stepwise else [[str(each) for each in row] for row in proof.steps]
    return summary(proof) | _statement(proof.problem, proof.constant, PROVED_DIGITS) | {"exact_steps": exact_steps}


@verified_summary.register
def _(proof: PairProof) -> dict[str, Any]:
    return summary(proof) | {"primal": verified_summary(proof.primal), "dual": verified_summary(proof.dual)}


@verified_summary.register
def _(proof: GeneralProof) -> dict[str, Any]:
    return summary(proof) | nameless_summary(proof.problem)


@verified_summary.register
def _(certificate: Certificate) -> dict[str, Any]:
    return {"tau": certificate.tau} | _statement(certificate.problem, _constant(certificate))


@verified_summary.register
def _(guarantee: Guarantee) -> dict[str, Any]:
    bare = _bare(guarantee)
    figures = {key: value if key in _COMPUTED else None for key, value in summary(bare).items()}
    return figures | {"name": _name(guarantee.problem), "cautions": list(bare.cautions)}


@verified_summary.register
def _(pair: DualPair) -> dict[str, Any]:
    sides = {"primal": verified_summary(pair.primal), "dual": verified_summary(pair.dual)}
    computed = {"same_rate": _same_rate(pair), "ratio_condition": pair.ratio_condition}
    return dict.fromkeys(summary(pair)) | sides | computed | {"notes": []}


@verified_summary.register
def _(guarantee: GeneralGuarantee) -> dict[str, Any]:
    bare = _recomputed(guarantee)
    lower = None if bare.instance is None else bare.bound_lower
    figures = {"bound": bare.bound, "bound_lower": lower, "tight": bare.tight, "cautions": bare.cautions}
    return figures | nameless_summary(bare.problem)


def _recomputed(guarantee: GeneralGuarantee) -> GeneralGuarantee:
    """Without the file's own words."""
    nameless = replace(guarantee.problem, oracles=(), notes=())
    return replace(
        GeneralGuarantee.between(guarantee.instance, guarantee.proof or guarantee.certificate, ""), problem=nameless
    )


def _bare(guarantee: Guarantee) -> Guarantee:
    """With no notes, and with a lower end that its instance reaches: loading forgives rounding there."""
    return replace(guarantee, notes=(), tau_lower=min(guarantee.tau_lower, guarantee.instance.tau))


def _same_rate(pair: DualPair) -> bool | None:
    return replace(pair, primal=_bare(pair.primal), dual=_bare(pair.dual)).same_rate


def _constant(certificate: Certificate) -> Fraction:
    return Fraction(certificate.tau) ** 2 * Fraction(certificate.problem.unit)


def _name(problem: Problem) -> str | None:
    return identify(problem.method, problem.setting, problem.setup.name)


def _statement(problem: Problem, constant: Number, digits: int = DIGITS) -> dict[str, Any]:
    return {
        "name": _name(problem),
        "setting": setting_summary(problem.setting),
        "setup": str(problem.setup),
        "n_steps": problem.n_steps,
        "inequality": as_text(inequality(problem, constant, digits)),
        **steps_summary(problem.method),
    }


def _claim(who: str, problem: Problem, constant: Number, digits: int = DIGITS) -> str:
    name = _name(problem)
    return "\n".join(
        [
            f"{who}: {f'{name}, ' if name else ''}N = {problem.n_steps}",
            *spelt_out(problem),
            f"For all {describe_setting(problem.setting)}, from any start y_0 and in any dimension:",
            f"  {as_text(inequality(problem, constant, digits))}",
            *([] if problem.is_plain else [legend(problem, as_declared=False)]),
        ]
    )


def _interval(who: str, guarantee: Guarantee) -> str:
    bare = _bare(guarantee)
    lower = as_text(outward(bare.tau_lower**2 * guarantee.problem.unit, up=False))
    what = "An example rules out any" if guarantee.problem.setting.interpolated else "The pairwise inequalities give no"
    lines = [_claim(who, guarantee.problem, guarantee.constant), f"{what} constant below {lower}."]
    return "\n".join([*lines, *bare.cautions])
