"""Models with a slip that students make. Each is judged as it was written, not as it was meant."""

import warnings
from contextlib import suppress
from fractions import Fraction

from PEPit import functions, operators
from PEPit import primitive_steps as primitive

from truths.cases import INFEASIBLE, UNBOUNDED
from truths.drawing import contraction, criterion, descend, forward_backward, on_parabola


def _strongly_convex(d):
    mu, L = d.curvatures()
    return d.declare(functions.SmoothStronglyConvexFunction, L=L, mu=mu), mu, L


def forgotten_lipschitz(d):
    """Explicit steps on a class with no limit on its subgradients.

    Take t|x₂| + μ‖x‖²/2, or the indicator of x₂ = 0, and start on that line. The run may stay on it until the last
    step, and then leave it by ht, for any t.
    """
    h, mu = d.unit("h"), d.magnitude("h mu", (-6, 0), (-1, -0.3))
    valued = (functions.ConvexFunction, functions.StronglyConvexFunction, functions.ConvexSupportFunction)
    others = (functions.ConvexIndicatorFunction, operators.MonotoneOperator, operators.StronglyMonotoneOperator)
    kind = d.pick("class", functions.ConvexFunction, *valued, *others)
    f = d.declare(kind, **({"mu": mu / h} if "Strongly" in kind.__name__ else {}))
    solution, shrinking = f.stationary_point(), d.pick("shrinking", False, True)
    x, _ = d.start(solution, reached=True)
    for k in range(d.steps()):
        x = descend(f, x, h / (k + 1) if shrinking else h, 1)
    return d.case(criterion(d.pick("to", *"DDF") if kind in valued else "D", f, x, solution), UNBOUNDED)


def forgotten_step_size(d):
    """Steps of 1 in place of 1/L. See `contraction`, which holds for G too."""
    f, mu, L = _strongly_convex(d)
    n, name, solution = d.steps(5 if L < 1e3 else 1), d.pick("criterion", *"DG"), d.solution(f)
    x = d.point(solution)
    start = d.limit(criterion(name, f, x, solution), d.unit("R") ** 2, reached=True)
    return d.case(criterion(name, f, descend(f, x, 1, n), solution), contraction(1, mu, L) ** n * start)


def weight_decay(d):
    """Steps also shrink x by a share δ, from 1e-13 up.

    On L(x − c)²/2 from x = c, the run ends a fixed multiple of δc away, for any c. But with the minimiser held at the
    origin, the decay only adds to the curvature.
    """
    (mu, L), n, strong = d.curvatures(), d.steps(), d.pick("strong", False, True)
    kind = functions.SmoothStronglyConvexFunction if strong else functions.SmoothConvexFunction
    f, h = d.declare(kind, L=L, **({"mu": mu} if strong else {})), d.step(L)
    solution, decay = d.solution(f), d.magnitude("h decay", (-13, -1), (-1.3, -0.7)) / h
    x, r2 = d.start(solution)
    for _ in range(n):
        x = x - h * (f.gradient(x) + decay * x)
    if solution.decomposition_dict:
        return d.case(criterion(d.pick("to", *"DGF"), f, x, solution), UNBOUNDED)
    factor = contraction(h, *(Fraction(each) + Fraction(decay) for each in (mu if strong else 0, L)))
    return d.case(x**2, factor**n * r2)


def wrong_sign(d):
    """Uphill gradient steps: see `contraction`. An uphill prox divides by 1 − hλ on λx²/2, for any λ ≥ 0."""
    n, explicit = d.steps(), d.pick("explicit", True, True, False)
    f, mu, L = _strongly_convex(d) if explicit else (d.declare(functions.ConvexFunction), 0, d.unit("L"))
    h, solution = -d.step(L, 2), d.solution(f)
    x, r2 = d.start(solution, reached=True)
    for _ in range(n):
        x = descend(f, x, h, 1) if explicit else primitive.proximal_step(x, f, h)[0]
    return d.case((x - solution) ** 2, contraction(h, mu, L) ** n * r2 if explicit else UNBOUNDED)


def missing_condition(d):
    """No initial condition, one that points the wrong way, or one on another point. On μx²/2, start far away."""
    f, _, L = _strongly_convex(d)
    solution, x, slip = d.solution(f), d.point(), d.pick("slip", "none", "reversed", "other point")
    if slip == "reversed":
        d.model.set_initial_condition((x - solution) ** 2 >= d.unit("R") ** 2)
    elif slip == "other point":
        d.start(solution)
    return d.case(criterion(d.pick("to", *"DGF"), f, descend(f, x, d.step(L), d.steps()), solution), UNBOUNDED)


def equality_start(d):
    """The least distance after short steps, each of which leaves at least 1 − hL of it, as on Lx²/2.

    From inside the ball, and not on its sphere or outside it, the least distance is 0.
    """
    f, _, L = _strongly_convex(d)
    h, n, solution, r2 = d.step(L, 0.9), d.steps(3), d.solution(f), d.unit("R") ** 2
    x, form = d.point(solution), d.pick("form", "==", "==", ">=", "<=")
    distance = (x - solution) ** 2
    d.model.set_initial_condition({"==": distance == r2, ">=": distance >= r2, "<=": distance <= r2}[form])
    metric = -((descend(f, x, h, n) - solution) ** 2)
    if form == "<=":
        return d.case(metric, 0, size=r2)
    return d.case(metric, -(contraction(h, L) ** n) * Fraction(r2), no_dual=True)


def from_the_origin(d):
    """The metric or the condition forgets x⋆ or f⋆, perhaps only a small share of it. Translate μx²/2 far away."""
    f, _, L = _strongly_convex(d)
    solution, slip = f.stationary_point(), d.pick("slip", "metric", "condition", "value")
    share = d.pick("whole", 0, 1) or d.magnitude("share", (-6, -1), (-0.6, -0.3))
    shifted = (1 - share) * solution
    x, _ = d.start(shifted if slip == "condition" else solution)
    x = descend(f, x, d.step(L), d.steps())
    if slip == "value":
        return d.case(f(x) - (1 - share) * f(solution), UNBOUNDED)
    return d.case((x - (shifted if slip == "metric" else solution)) ** 2, UNBOUNDED)


def unlimited_distance(d):
    """Without strong convexity, F and G do not limit D: take every function zero.

    The metric holds D with any weight, alone or beside a term in other units. The 1/L may be forgotten too.
    """
    L, n, composite = d.unit("L"), d.steps(3), d.pick("composite", False, True)
    f, h = d.declare(functions.SmoothConvexFunction, L=L), d.pick("h", 1.0, 1 / L)
    g = d.declare(functions.ConvexFunction) if composite else None
    total = f + g if composite else f
    solution, x = total.stationary_point(), d.point()
    d.limit(criterion("F" if composite else d.pick("from", *"FG"), total, x, solution), d.unit("R"))
    x = forward_backward(f, g, x, h, n) if composite else descend(f, x, h, n)
    metric = d.magnitude("weight", (-15, 0), (-1, 0)) * (x - solution) ** 2
    return d.case(metric + criterion("F", total, x, solution) if d.pick("beside", False, True) else metric, UNBOUNDED)


def small_term(d):
    """G + εD or F + εD, at either end of gradient descent on a convex function, where D does not grow.

    As the condition, it allows D = R²/ε, on the zero function. As the metric, it is at least its value on a parabola.
    """
    L, n, name = d.unit("L"), d.steps(3), d.pick("beside", *"GF")
    f, h, weight = d.declare(functions.SmoothConvexFunction, L=L), d.step(L), d.magnitude("weight", (-15, 0), (-1, 0))
    solution = d.solution(f)

    def mixed(x):
        return criterion(name, f, x, solution) + weight * (x - solution) ** 2

    if d.pick("end", "condition", "metric") == "condition":
        x = d.point(solution)
        r2 = d.limit(mixed(x), d.unit("R") ** 2, reached=True)
        return d.case((descend(f, x, h, n) - solution) ** 2, r2 / Fraction(weight))
    x, r2 = d.start(solution, reached=True)
    low = max((on_parabola(name, each) + Fraction(weight)) * contraction(h, each) ** n for each in (0, L / 4, L))
    return d.case(mixed(descend(f, x, h, n)), low * r2, (on_parabola(name, L) + Fraction(weight)) * r2)


def explicit_regulariser(d):
    """A nonsmooth term, of any small weight, gets an explicit step: unbounded, as in `forgotten_lipschitz`."""
    f, _, L = _strongly_convex(d)
    g, weight, h = d.declare(functions.ConvexFunction), d.magnitude("weight", (-15, 0), (-1, 0)), d.step(L)
    solution = (f + weight * g).stationary_point()
    x, _ = d.start(solution, reached=True)
    for _ in range(d.steps(3)):
        x = x - h * (f.gradient(x) + weight * g.gradient(x))
    return d.case((x - solution) ** 2, UNBOUNDED)


def contradiction(d):
    """D ≤ R², and D, G or F at least a little more, or a little less, than its greatest value, which Lx²/2 has."""
    L, n, name = d.unit("L"), d.steps(3), d.pick("criterion", *"DGF")
    f, h = d.declare(functions.SmoothConvexFunction, L=L), d.step(L)
    solution, margin = d.solution(f), d.pick("side", 1, 1, -1) * d.magnitude("margin", (-10, -0.3), (-1, -0.3))
    x, r2 = d.start(solution)
    d.model.add_constraint(criterion(name, f, x, solution) >= float(on_parabola(name, L) * r2) * (1 + margin))
    metric = (descend(f, x, h, n) - solution) ** 2
    if margin > 0:
        return d.case(metric, INFEASIBLE)
    return d.case(metric, r2 if name == "D" else contraction(h, L) ** n * r2, r2, size=r2)


def changed_class(d):
    """μ or L is changed after PEPit has solved the model. The truth is the `contraction` of the class as it stands."""
    d.ordinary = True  # PEPit's own solver must get through it
    f, mu, L = _strongly_convex(d)
    h, n, solution = d.step(L, 1.9), d.steps(3), d.solution(f)
    x, r2 = d.start(solution)
    factor = 1 + d.pick("side", -1, 1) * 10 ** d.between("log change", -7, -1)
    now = {"mu": mu, "L": L}
    now[d.pick("changed", "mu", "L")] *= factor
    case = d.case((descend(f, x, h, n) - solution) ** 2, contraction(h, *now.values()) ** n * r2)
    with warnings.catch_warnings(), suppress(Exception):  # what matters is that PEPit has written its inequalities
        warnings.simplefilter("ignore")
        d.model.solve(solver="CLARABEL", verbose=0)
    vars(f).update(now)
    return case
