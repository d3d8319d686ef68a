"""The library's checker against the standard-library one, on damaged proofs. They must always agree.

python benchmarks/checkers.py [fuzz]. CASES in the environment sets the number of damaged proofs.
"""

import os
import tempfile
from collections import Counter
from pathlib import Path

from common import header, main, row, timed
from damage import damaged, sound_chain_proofs, sound_general_proofs, sound_proofs, verdicts


def fuzz():
    cases, disputed = int(os.environ.get("CASES", 10_000)), []
    header("Level", "Damaged proofs", "Both accept", "Both reject", "They disagree", "Time")
    for level, proofs in (
        ("structured", sound_proofs),
        ("chain", sound_chain_proofs),
        ("general", sound_general_proofs),
    ):
        outcomes, seconds = timed(lambda proofs=proofs: outcomes_of(proofs, cases))
        counts, seeds = Counter(outcomes), [seed for seed, (ours, theirs) in enumerate(outcomes) if ours != theirs]
        row(level, cases, counts[True, True], counts[False, False], len(seeds), f"{seconds:.0f} s")
        disputed += [f"damaged({seed}, {proofs.__name__})" for seed in seeds[:10]]
    if disputed:
        raise SystemExit(f"The checkers disagree on {', '.join(disputed)}.")


def outcomes_of(proofs, cases):
    with tempfile.TemporaryDirectory() as folder:
        return [verdicts(damaged(seed, proofs), Path(folder)) for seed in range(cases)]


if __name__ == "__main__":
    main(fuzz)
