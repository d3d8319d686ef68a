"""A chain's stages are the method: on any run they give its points, and hand on the state that the next is given."""

from fractions import Fraction

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.exact import rationals
from pepit_hduality.model.exact_lowering import exact_claim
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.state_space import Rule


def random_case(seed):
    """A recurrence with some zeros, so that parts of its state stay at zero; and stages that cover its calls."""
    random = np.random.default_rng(seed)
    n, memory, width = (int(random.integers(*each)) for each in ((4, 12), (0, 3), (1, 4)))
    step, use, decay, gain = (
        random.integers(-2, 3, (n, *[memory] * rank)) * (random.random((n, *[memory] * rank)) < 0.7) / 2
        for rank in (0, 1, 2, 1)
    )
    rule = Rule(step, use, decay, gain, np.zeros(n), np.zeros(n, dtype=int), binding=True)
    last = int(random.integers(1, n))
    layout = Layout(width, int(random.integers(last, n + 1)), last)
    return hd.Problem(hd.Method(rule), hd.SmoothConvex(1, Fraction(1, 3)), "SS"), rule, layout, random


@pytest.mark.parametrize("seed", range(40))
def test_the_stages_add_up_to_the_whole(seed):
    problem, rule, layout, random = random_case(seed)
    (width, hub, last), n = vars(layout).values(), len(rule)
    s, states = random.integers(-9, 10, n) * 1.0, [np.eye(rule.memory + 1)[0] * 7]
    for A, b, answer in zip(*rule.transitions, s, strict=True):
        states.append(A @ states[-1] + b * answer)

    def symbols(k):
        window = [s[j] * (j >= 0) for j in range(k - width, k)]
        hubs = [*states[hub], *s[hub:]] if hub < n else []
        return rationals([*states[max(k - width, 0)], *window, *hubs, *np.append(s, np.zeros(n))[k : k + n - last]])

    pairs = [
        (i, j)
        for i in range(n)
        for j in range(n + 1)
        if j == n or abs(i - j) <= width or max(i, j) >= hub or min(i, j) >= last
    ]
    chain, whole = (exact_claim(problem, (Fraction(2), Fraction(3)), pairs, each) for each in (layout, None))
    run = np.array([symbols(k) for k in range(last + 1)])
    before, after = (np.einsum("kvo,ko->kv", each, run) for each in chain.vectors[2:])
    assert (after[:-1] == before[1:]).all()

    def rows(claim, run):
        left, right = (np.einsum("kvo,ko->kv", each, run) for each in claim.vectors[:2])
        (row, a, b, c), totals = claim.rows.products, np.zeros(len(pairs) + 1, dtype=object)
        np.add.at(totals, row, c * left.ravel()[a] * right[a // claim.shape[1], b])
        return totals.tolist()

    assert rows(chain, run) == rows(whole, rationals([[*s, 7]]))


def test_a_pair_that_no_stage_sees_is_refused():
    problem = hd.Problem(hd.catalog("ogm", 300), hd.SmoothConvex(), "DS")
    with pytest.raises(ProofError, match="in no stage"):
        exact_claim(problem, (Fraction(1), Fraction(1)), [(3, 9)], Layout(1, 301, 300))
