"""OGM written in PEPFlow, dualized, and the dual confirmed by both frameworks. It needs the extra `pepflow`."""

from math import sqrt

import pepflow as pf

import pepit_hduality as hd

N = 4
model = pf.PEPBuilder(pf.PEPContext("ogm").set_as_current())
f = pf.SmoothConvexFunction(is_basis=True, tags=["f"], L=1)
minimiser, start = f.set_stationary_point("x_star"), model.add_init_point("y_0")
model.add_initial_constraint(((start - minimiser) ** 2).le(1, name="initial_condition"))

y, z, theta = start, start, 1.0
for k in range(1, N + 1):
    z = z - 2 * theta * f.grad(y)
    theta = (1 + sqrt(1 + (8 if k == N else 4) * theta**2)) / 2
    y = ((1 - 1 / theta) * (y - f.grad(y)) + z / theta).add_tag(f"y_{k}")
model.set_performance_metric(f(y) - f(minimiser))

pair = hd.dualize(model)
print(pair, hd.cross_validate(pair, "pepflow"), hd.cross_validate(pair, "pepit"), sep="\n\n")
