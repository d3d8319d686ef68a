"""What a `GeneralProof` proves: under the model's own names, and with none, for `check`."""

from typing import Any

from pepit_hduality.certificates.general_proof import PROVE_AGAIN, GeneralProof, fingerprint, term_lists
from pepit_hduality.presentation.blocks import Block
from pepit_hduality.presentation.findings import findings
from pepit_hduality.presentation.naming import printable
from pepit_hduality.presentation.statements import DIGITS, as_text, outward
from pepit_hduality.presentation.summaries import summary
from pepit_hduality.problems.general import GeneralProblem
from pepit_hduality.problems.numbers import Number

#: Digits of a proved bound.
PROVED_DIGITS = 10

UNVERIFIED = (
    "Not verified: that these constraints are those of a given method and class. The file's names are its own text, "
    "so none is shown.\nTo tie the file to a script, compare the fingerprint with the one that worst-case --prove "
    "prints for that script."
)


@findings.register
def proved_bound(proof: GeneralProof) -> list[Block]:
    """The proved bound, and what it rests on. A proof that does not hold shows none."""
    if not (check := proof.check()).valid:
        return [f"This proof is {check}. So its bound is not proved. {PROVE_AGAIN}"]
    problem = proof.problem
    metric = "the least of the metrics" if len(problem.metrics) > 1 else "the metric"
    lines = [
        f"Proved in rational arithmetic: {metric} is at most {_shown(proof.bound)}.",
        f"This is about the model's constraints in double precision (fingerprint {fingerprint(problem)}).",
    ]
    return ["\n".join([*lines, *assumptions(proof)])]


def assumptions(proof: GeneralProof) -> list[str]:
    """What the proof restores of what rounding broke, if anything."""
    problem, said = proof.problem, []
    names = [
        *(problem.vector_names[a] for a in proof.zero_vectors),
        *(problem.value_names[k] for k in proof.zero_values),
    ]
    if names:
        said.append(
            f"it sets {', '.join(f'{printable(name)} = 0' for name in names)}, which a symmetry of the model allows"
        )
    if proof.flat:
        said.append("its terms cancel along a direction in which runs can grow freely")
    moved = f"once coefficients are moved by up to {_units(proof.moved)}" if proof.moved else "as it stands"
    return [f"In the proof, {' and '.join(said)}. That is verified exactly, {moved}."] if said else []


@summary.register
def _(proof: GeneralProof) -> dict[str, Any]:
    return {
        "bound": str(proof.bound),
        "fingerprint": fingerprint(proof.problem),
        "zero_vectors": list(proof.zero_vectors),
        "zero_values": list(proof.zero_values),
        "moved_units": proof.moved,
    }


def nameless_claim(problem: GeneralProblem, bound: Number, proof: GeneralProof | None = None) -> str:
    """The bound, in vectors v_a and numbers f_k."""
    vectors, values = problem.vector_names, problem.value_names
    moved = proof.moved if proof else 0
    metric = "the least of these" if len(problem.metrics) > 1 else "this"
    return "\n".join(
        [
            f"For all {len(vectors)} vectors v_a, of any dimension, and all {len(values)} numbers f_k that satisfy the "
            f"file's {len(problem.constraints)} scalar and {len(problem.matrices)} matrix constraints,",
            f"with its coefficients (fingerprint {fingerprint(problem)}),",
            *([f"once some are moved by up to {_units(moved)} to restore a symmetry,"] if moved else []),
            f"{metric} is at most {_shown(bound, PROVED_DIGITS if proof else DIGITS)}:",
            *(f"  {_written(row)}" for row in term_lists(problem.metrics)),
        ]
    )


def nameless_summary(problem: GeneralProblem) -> dict[str, Any]:
    """The same for --json. A metric is a list of terms, as in the file."""
    return {
        "fingerprint": fingerprint(problem),
        "n_vectors": len(problem.vector_names),
        "n_values": len(problem.value_names),
        "n_constraints": len(problem.constraints),
        "n_matrix_inequalities": len(problem.matrices),
        "metrics": term_lists(problem.metrics),
    }


def _shown(bound: Number, digits: int = PROVED_DIGITS) -> str:
    return as_text(outward(bound, digits=digits))


def _written(terms: list[list[float]]) -> str:
    """With every digit of each coefficient."""
    text = ""
    for *leaves, coefficient in terms:
        name = ("", "f_{}", "⟨v_{}, v_{}⟩")[len(leaves)].format(*leaves)
        size = "" if name and abs(coefficient) == 1 else repr(abs(coefficient)).removesuffix(".0")
        text += f" {'−' if coefficient < 0 else '+'} {f'{size} {name}'.strip()}"
    return text.removeprefix(" +").strip() or "0"


def _units(count: float) -> str:
    return f"{count} unit{'s' * (count != 1)} in the last place"
