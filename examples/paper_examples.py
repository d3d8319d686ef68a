"""The seven worked examples of Shu and Wang: map each printed certificate, and recompute each rate."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np

import pepit_hduality as hd
from pepit_hduality.certificates.embeddings import embed

SETTINGS = {"function": hd.SmoothConvex(1, Fraction(1, 11)), "operator": hd.Contraction(Fraction(5, 6))}
EXAMPLES = json.loads(Path(__file__).with_suffix(".json").read_text())["examples"]


def printed(example, prefix=""):
    """A printed certificate, at its full size."""
    matrix, embedding = np.array(example[f"{prefix}multipliers"]), example[f"{prefix}embedding"]
    return embed(matrix, embedding) if embedding else matrix


def problem_of(example):
    return hd.Problem(example["steps"], SETTINGS[example["kind"]], example["setup"])


if __name__ == "__main__":
    print(f"{'example':28} {'setups':9} {'tau':>10} {'dual tau':>10}  largest |image - printed|")
    for example in EXAMPLES:
        problem = problem_of(example)
        pair = hd.dualize(problem)
        image = hd.dual_certificate(hd.Certificate(problem, pair.primal.tau, printed(example)))
        difference = np.abs(image.multipliers - printed(example, "dual_")).max()
        name, setups = f"{example['name']}, {example['kind']}", f"{problem.setup} -> {image.problem.setup}"
        print(f"{name:28} {setups:9} {pair.primal.tau:10.7f} {pair.dual.tau:10.7f}  {difference:.1e}")
    print("The paper prints four decimals, which limits the agreement of both the images and the rates.")
