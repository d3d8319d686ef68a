"""A model, written down in the coordinates of its independent vectors and values (its leaves)."""

from dataclasses import dataclass

from pepit_hduality.problems.numbers import Array


@dataclass(frozen=True, eq=False)
class Quadratic:
    """⟨gram, the leaves' Gram matrix⟩ + values·(the value leaves) + constant."""

    gram: Array
    values: Array
    constant: float


@dataclass(frozen=True, eq=False)
class Transcript:
    """Everything that a model with one function, one condition and one metric says.

    Attributes:
        points, answers: One row for each sample, in the vector leaves: where it is, and the gradient,
            subgradient or image there. For a prox or resolvent, the point is its output.
        values: One row for each sample, in the value leaves.
        condition: An expression that the model holds at or below zero, or at zero if `equality`.
        verbatim: The samples are the iterates and ⋆, no more and no fewer. Models that this package
            builds say so, because a zero step is otherwise read as a point queried twice.
    """

    points: Array
    answers: Array
    values: Array
    condition: Quadratic
    equality: bool
    metric: Quadratic
    verbatim: bool = False
