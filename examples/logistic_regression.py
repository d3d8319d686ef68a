"""ITEM and ITEM-GG on regularised logistic regression, each against its guarantee.

The data are the Wisconsin breast cancer measurements of Wolberg, Street and Mangasarian, as scikit-learn
ships them. Usage: python logistic_regression.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

import pepit_hduality as hd

features, labels = load_breast_cancer(return_X_y=True)
A = (features - features.mean(axis=0)) / features.std(axis=0) * (2 * labels - 1)[:, None]
mu, N = 0.05, 60
setting = hd.SmoothConvex(L=np.ceil(np.linalg.norm(A, 2) ** 2 / (4 * len(A)) * 100 + 100 * mu) / 100, mu=mu)


def gradient(w):
    """Of the mean of log(1 + exp(−a·w)), plus (mu/2)‖w‖²."""
    return -A.T @ expit(-A @ w) / len(A) + mu * w


# The distance needs the minimiser, which Newton's method finds to full precision.
start = minimiser = np.zeros(A.shape[1])
for _ in range(20):
    curvature = expit(A @ minimiser) * expit(-A @ minimiser) / len(A)
    minimiser = minimiser - np.linalg.solve(A.T * curvature @ A + mu * np.eye(len(start)), gradient(minimiser))

pair = hd.dualize(hd.Problem(hd.catalog("item", N, setting), setting, "DD"))
figure = Figure(figsize=(10, 4), layout="constrained")
sides = [("ITEM", pair.primal, lambda w: w - minimiser), ("ITEM-GG", pair.dual, gradient)]
for axis, (name, guarantee, measure) in zip(figure.subplots(1, 2), sides, strict=True):
    run = hd.run(guarantee.problem.method, setting, gradient, start, history=True)
    values = [np.sum(measure(w) ** 2) for w in run.history]
    reached = values[-1] / values[0]
    verdict = "holds" if reached <= guarantee.constant else "FAILS"
    print(f"{name}: reduced by {reached:.3e}; the guarantee of {guarantee.constant:.3e} {verdict}")
    hd.plot_run(guarantee, values, axis=axis)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "logistic_regression.png", dpi=110)
