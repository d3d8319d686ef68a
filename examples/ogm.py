"""An ordinary PEPit script: the optimized gradient method. It knows nothing of pepit-hduality.

pepit-hduality dualize examples/ogm.py -- --steps 6
"""

import argparse
from math import sqrt

from PEPit import PEP
from PEPit.functions import SmoothConvexFunction

parser = argparse.ArgumentParser()
parser.add_argument("--steps", type=int, default=4)
N, L = parser.parse_args().steps, 2.0

problem = PEP()
f = problem.declare_function(SmoothConvexFunction, L=L)
minimiser, start = f.stationary_point(), problem.set_initial_point()
problem.set_initial_condition((start - minimiser) ** 2 <= 1)

y, z, theta = start, start, 1.0
for k in range(1, N + 1):
    step = f.gradient(y) / L
    z = z - 2 * theta * step
    theta = (1 + sqrt(1 + (8 if k == N else 4) * theta**2)) / 2
    y = (1 - 1 / theta) * (y - step) + z / theta

problem.set_performance_metric(f(y) - f(minimiser))
print("PEPit's worst case:", problem.solve(solver="CLARABEL", verbose=0), end="\n\n")
