"""A general model's bound with none of its names, for `check`."""

from typing import Any

from pepit_hduality.certificates.proof import Proof
from pepit_hduality.kernel.floats import Number
from pepit_hduality.model.forms import term_lists
from pepit_hduality.model.general_problem import GeneralProblem, fingerprint
from pepit_hduality.report.models import units
from pepit_hduality.report.statements import DIGITS, PROVED_DIGITS, as_text, outward

UNVERIFIED = (
    "Not verified: that these constraints are those of a given method and class. The file's names are its own text, "
    "so none is shown.\nTo tie the file to a script, compare the fingerprint with the one that worst-case --prove "
    "prints for that script."
)


def nameless_claim(problem: GeneralProblem, bound: Number, proof: Proof | None = None) -> str:
    """The bound, in vectors v_a and numbers f_k."""
    vectors, values = problem.vector_names, problem.value_names
    moved = proof.moved if proof else 0
    metric = "the least of these" if len(problem.metrics) > 1 else "this"
    return "\n".join(
        [
            f"For all {len(vectors)} vectors v_a, of any dimension, and all {len(values)} numbers f_k that satisfy the "
            f"file's {len(problem.constraints)} scalar and {len(problem.matrices)} matrix constraints,",
            f"with its coefficients (fingerprint {fingerprint(problem)}),",
            *([f"once some are moved by up to {units(moved)} to restore a symmetry,"] if moved else []),
            f"{metric} is at most {as_text(outward(bound, digits=PROVED_DIGITS if proof else DIGITS))}:",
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


def _written(terms: list[list[float]]) -> str:
    """With every digit of each coefficient."""
    text = ""
    for *leaves, coefficient in terms:
        name = ("", "f_{}", "⟨v_{}, v_{}⟩")[len(leaves)].format(*leaves)
        size = "" if name and abs(coefficient) == 1 else repr(abs(coefficient)).removesuffix(".0")
        text += f" {'−' if coefficient < 0 else '+'} {f'{size} {name}'.strip()}"
    return text.removeprefix(" +").strip() or "0"
