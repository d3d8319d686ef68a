"""The two families of random methods in Shu and Wang's experiments."""

from collections.abc import Iterator
from itertools import count as count_up

import numpy as np

from pepit_hduality.errors import unknown_name
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import whole
from pepit_hduality.model.problem import require_size

SAMPLERS = ("cube", "decaying")


def random_methods(sampler: str, n_steps: int, count: int | None = None, seed: int = 0) -> Iterator[Method]:
    """Methods with independent uniform steps around gradient descent with step 1.

    Each method depends on the seed and on its own position alone.

    Args:
        sampler: "cube" moves every step by up to 0.1. "decaying" moves the first subdiagonal by up to 1,
            and each further one by half as much as the one before.
        count: How many. None means without end.
    """
    if sampler not in SAMPLERS:
        raise unknown_name("sampler", sampler, SAMPLERS)
    require_size(whole(n_steps, "n_steps", least=1))
    whole(seed, "seed")
    lag = np.abs(np.subtract.outer(np.arange(n_steps), np.arange(n_steps)))
    spread = np.tril(0.5**lag if sampler == "decaying" else np.full(lag.shape, 0.1))

    def draw(index: int) -> Method:
        noise = np.random.default_rng([seed, index]).uniform(-1, 1, lag.shape)
        return Method(np.eye(n_steps) + spread * noise, f"{sampler} {seed}:{index}")

    return map(draw, count_up() if count is None else range(whole(count, "count")))
