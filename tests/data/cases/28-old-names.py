"""One forward step on an operator, under a class name that PEPit no longer has."""
from PEPit import PEP
from PEPit.operators import LipschitzStronglyMonotoneOperator

model = PEP()
operator = model.declare_function(LipschitzStronglyMonotoneOperator, L=2, mu=0.5)
root, start = operator.stationary_point(), model.set_initial_point()
model.set_initial_condition((start - root) ** 2 <= 1)
model.set_performance_metric((start - operator.gradient(start) / 8 - root) ** 2)
model.solve(solver="CLARABEL", verbose=0)
