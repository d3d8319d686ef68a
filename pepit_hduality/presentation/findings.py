"""What there is to say about a result, as blocks that the text report and the notebook view both lay out."""

from functools import singledispatch

from pepit_hduality.algorithms.recurrences import Recurrence, stated
from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.confirmation.validation import Validation
from pepit_hduality.duality.pairs import DualPair
from pepit_hduality.presentation import statements
from pepit_hduality.presentation.blocks import Block, Formulas, Report, multipliers_tables, steps_table
from pepit_hduality.presentation.loops import calls_table
from pepit_hduality.presentation.naming import heading, printable
from pepit_hduality.presentation.statements import as_text, inequality, outward
from pepit_hduality.presentation.updates import LISTED, algorithm, recurrence_blocks, step_sizes
from pepit_hduality.presentation.used import used_inequalities
from pepit_hduality.presentation.verdicts import rounded_from, standing, tightness, verdict
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.proofs.proof import PairProof, Proof
from pepit_hduality.solving.guarantees import Guarantee
from pepit_hduality.surveys.surveying import Survey

_FRAMEWORKS = {"pepit": "PEPit", "pepflow": "PEPFlow"}


@singledispatch
def findings(obj: object) -> list[Block]:
    """The blocks that describe an object."""
    return [repr(obj)]


@findings.register
def _(report: Report) -> list[Block]:
    return report.blocks


@findings.register
def _(method: Method) -> list[Block]:
    caption = f"{printable(method.name) or 'Method'}, N = {method.n_steps}:"
    if method.is_long and method.rule:
        return [caption, *recurrence_blocks(stated(method, method.rule.rounded))]
    if not method.is_plain:
        return [calls_table(method, caption)]
    return [steps_table(method, f"{caption} y_k = y_(k−1) − Σ_i H[k,i] s_i")]


@findings.register
def _(problem: Problem) -> list[Block]:
    first = statements.initial_quantity(problem)
    last = statements.quantity(problem.setup.terminal, problem.setting, problem.n_steps)
    last = last if problem.scale == 1 else rf"{statements.decimal(problem.scale)}\,({last})"
    lines = [("initial", rf"{first} \le {statements.decimal(problem.initial_bound)}"), ("terminal", last)]
    return [heading(problem), Formulas(lines), *algorithm(problem, "The method")]


@findings.register
def _(certificate: Certificate) -> list[Block]:
    claim = f"A {certificate.pattern} certificate of τ ≤ {as_text(outward(certificate.tau))}: {certificate.check()}"
    return [f"{heading(certificate.problem)}\n{claim}", *multipliers_tables(certificate)]


@findings.register
def _(guarantee: Guarantee) -> list[Block]:
    problem = guarantee.problem
    sure = f"How sure: a certificate of the bound was checked in floating point, and {tightness(guarantee)}."
    return [
        Formulas([("", inequality(problem, guarantee.constant))], f"{heading(problem)}, guarantees"),
        "\n".join([statements.legend(problem), *_model_bound(guarantee), *standing(guarantee), *rounded_from(problem)]),
        *algorithm(problem, "The method"),
        *used_inequalities(guarantee.certificate),
        "\n".join([sure, *(f"Caution: {each}" for each in guarantee.cautions)]),
    ]


@findings.register
def _(pair: DualPair) -> list[Block]:
    sides, problem = {"method": pair.primal, "dual": pair.dual}, pair.primal.problem
    bounds = [(label, inequality(side.problem, side.constant)) for label, side in sides.items()]
    meaning = [statements.legend(problem, pair.dual.problem)]
    if (factor := pair.dual.problem.unit / problem.unit) != 1:
        meaning.append(
            f"The two measure different things: at equal rates, the dual's constant is {factor:.6g} times the method's."
        )
    exact = problem.setting.interpolated
    examples = "examples attain both" if exact else "the class's pairwise inequalities give no better ones"
    if not (pair.primal.tight and pair.dual.tight):
        examples = " and ".join(f"for the {label} {tightness(side)}" for label, side in sides.items())
    shared = [each for each in pair.primal.cautions if each in pair.dual.cautions]
    sure = [
        f"How sure: certificates of both bounds were checked in floating point, and {examples}.",
        *(f"Caution: {each}" for each in shared),
        *(f"Caution, for the {label}: {e}" for label, side in sides.items() for e in side.cautions if e not in shared),
    ]
    own_dual, short = pair.own_dual, step_sizes(problem) is not None
    return [
        "\n".join(verdict(pair)),
        Formulas(bounds, f"{heading(problem)}:"),
        "\n".join([*meaning, *_model_bound(pair.primal), *standing(pair.primal), *rounded_from(problem)]),
        *(algorithm(problem, "The method") if short and not own_dual and problem.n_steps <= LISTED else []),
        *algorithm(pair.dual.problem, "The method, and so its dual" if own_dual else "The dual"),
        "\n".join(sure),
    ]


@findings.register
def _(validation: Validation) -> list[Block]:
    framework = _FRAMEWORKS.get(validation.framework, validation.framework)
    lines = [f"A fresh solve by {framework} ({validation.solver}): {validation.status}."]
    for label, side in zip(
        ("method: ", "dual:   ") if validation.sides else ("",), validation.sides or (validation,), strict=True
    ):
        theirs = "no value" if side.theirs is None else f"{side.theirs:.8g}"
        lines.append(f"  {label}{theirs} against {as_text(outward(side.ours))} here; {side.reason}")
    return ["\n".join(lines)]


@findings.register
def _(proof: Proof) -> list[Block]:
    return [heading(proof.problem), *proved(proof)]


@findings.register
def _(proof: PairProof) -> list[Block]:
    return [heading(proof.primal.problem), *proved(proof)]


@findings.register
def _(recurrence: Recurrence) -> list[Block]:
    return recurrence_blocks(recurrence)


@findings.register
def _(survey: Survey) -> list[Block]:
    lines = (
        "{problems} problems: {same_rate} with equal rates, {different_rate} with different rates, "
        "{undecided} undecided, {unbounded} unbounded, {error} failed.\n"
        "Routes: {mapped} mapped, {searched} searched, {solved} solved. Both sides extremal: {both_extremal}."
    )
    counts = survey.summary
    return [(lines + " With cautions: {cautioned}." * bool(counts["cautioned"])).format(**counts)]


def proved(proof: Proof | PairProof) -> list[Block]:
    """The proved bounds. A proof that does not hold shows none."""
    if not (check := proof.check()).valid:
        return [f"This proof is {check}."]
    sides = {"": proof} if isinstance(proof, Proof) else {"method": proof.primal, "dual": proof.dual}
    lines = [(label, inequality(each.problem, each.constant, 10)) for label, each in sides.items()]
    steps = "the coefficients of the recurrence, step by step" if sides[lines[0][0]].stepwise else "these steps"
    blocks: list[Block] = [Formulas(lines, f"Proved in rational arithmetic, for exactly {steps}:")]
    if any(sides[lines[0][0]].problem.method.calls):
        blocks.append("The proof's steps meet the row and column conditions exactly, which may move their last digits.")
    if isinstance(proof, PairProof) and proof.counterexample:
        worse, better = ("method", "dual") if proof.counterexample.side == "primal" else ("dual", "method")
        blocks.append(f"The rates differ: on an exact instance, the {worse} exceeds the {better}'s proved rate.")
    return blocks


def _model_bound(guarantee: Guarantee) -> list[str]:
    problem = guarantee.problem
    if abs(problem.initial_bound - 1) + abs(problem.scale - 1) < 1e-12:
        return []
    given = f"initial quantity ≤ {problem.initial_bound:.10g}, metric × {problem.scale:.10g}"
    return [f"As the model states it ({given}), the bound is {as_text(outward(guarantee.bound))}."]
