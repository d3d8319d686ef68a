"""A plugin that adds one method to the catalog."""

import numpy as np

import pepit_hduality as hd


class Chebyshev:
    """Gradient descent whose steps are the inverse roots of a Chebyshev polynomial: optimal on quadratics."""

    name, title, setup, kind = "chebyshev", "Chebyshev steps", "DD", "function"

    def build(self, n_steps, setting):
        mu = setting.normalized_mu
        roots = (1 + mu) / 2 + (1 - mu) / 2 * np.cos(np.pi * (np.arange(n_steps) + 0.5) / n_steps)
        return hd.Method.from_schedule(1 / roots, self.title)


@hd.hookimpl
def hduality_methods():
    return [Chebyshev()]
