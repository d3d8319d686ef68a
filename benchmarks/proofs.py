"""Exact proofs of the first model in each of PEPit's examples, checked again by the standard-library checker.

python benchmarks/proofs.py [examples]. EVERY=k in the environment takes every k-th example.
"""

import os

import pepit_hduality as hd
from common import header, main, row, timed
from damage import standalone
from pepit_models import EXAMPLES, example


def attempt(script):
    """The cells of its row, and whether it was proved."""
    try:
        guarantee = hd.worst_case(example(script))
        proof, seconds = timed(lambda: hd.prove(guarantee))
    except hd.HDualityError as error:
        return ["", "", "", "", error], False
    verdict, checking = timed(lambda: standalone()["verdict"](hd.export(proof, "json").encode()))
    general = isinstance(proof.problem, hd.GeneralProblem)
    bound = float(proof.bound) if general else proof.problem.bound(float(proof.tau))
    fixed = len(proof.zero_vectors + proof.zero_values) if general else 0
    cells = [f"{bound:.8g}", fixed, proof.moved if general else 0, f"{seconds:.2f} s, {checking:.2f} s", verdict[0]]
    return cells, verdict[0] == "PROVED"


def examples():
    header("Example", "Proved bound", "Leaves fixed", "Units moved", "Prover, checker", "Outcome")
    scripts, count = EXAMPLES[:: int(os.environ.get("EVERY", 1))], 0
    for script in scripts:
        cells, proved = attempt(script)
        row(script, *cells)
        count += proved
    print(f"\n{count} of {len(scripts)} are proved.")


if __name__ == "__main__":
    main(examples)
