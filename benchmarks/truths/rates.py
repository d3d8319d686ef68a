"""Published rates, with the examples that attain them or come near."""

import math
from fractions import Fraction

from PEPit import functions, operators
from PEPit import primitive_steps as primitive

from truths.drawing import contraction, descend


def gradient_descent(d):
    """F ≤ LR²/(4NhL + 2) for hL ≤ 1 (Drori and Teboulle, 2014), attained by a Huber function of slope below LR.

    Up to hL = 2 the distance does not grow, so F ≤ LR²/2. The same holds for quadratic growth with hL ≤ 1.
    """
    L, R, n = d.unit("L"), d.unit("R"), d.steps()
    plain, capped, growing = (
        functions.SmoothConvexFunction,
        functions.SmoothConvexLipschitzFunction,
        functions.ConvexQGFunction,
    )
    kind = d.pick("class", plain, plain, capped, growing)
    f = d.declare(kind, L=L, **({"M": 2 * L * R} if kind is capped else {}))
    h, solution = d.step(L, 0.99 if kind is growing else 1.99), d.solution(f)
    x = d.point(solution)
    most = Fraction(L) * d.limit((x - solution) ** 2, R * R, reached=True) / 2
    low = most * max(1 / (2 * n * Fraction(h) * Fraction(L) + 1), contraction(h, L) ** n)
    return d.case(f(descend(f, x, h, n)) - f(solution), low, low if h <= 1 / L and kind is not growing else most)


def small_gradients(d):
    """From F ≤ Δ with steps of 1/L, G ≤ 2LΔ/(2N + 1) (Kim and Fessler, 2021). A Huber function attains it.

    The function is written as a multiple of another.
    """
    L, n, weight = d.unit("L"), d.steps(), d.binary("weight")
    f = weight * d.declare(functions.SmoothConvexFunction, L=L / weight)
    solution, x = f.stationary_point(), d.point()
    gap = d.limit(f(x) - f(solution), d.unit("gap"), reached=True)
    return d.case(f.gradient(descend(f, x, 1 / L, n)) ** 2, 2 * Fraction(L) * gap / (2 * n + 1))


def optimized_gradient(d):
    """F ≤ LR²/(2θ²) for the optimized gradient method (Kim and Fessler, 2016). Lx²/2 attains it."""
    L, n, theta = d.unit("L"), d.steps(), 1.0
    f = d.declare(functions.SmoothConvexFunction, L=L)
    solution = d.solution(f)
    x, r2 = d.start(solution, reached=True)
    y = x
    for k in range(1, n + 1):
        ahead, following = x - f.gradient(x) / L, (1 + math.sqrt(1 + (8 if k == n else 4) * theta**2)) / 2
        x, y, theta = ahead + (theta - 1) / following * (ahead - y) + theta / following * (ahead - x), ahead, following
    return d.case(f(x) - f(solution), L * r2 / (2 * theta**2))


def momentum(d):
    """Heavy ball. Parabolas are run exactly for the lower end, and the triangle inequality gives the upper one."""
    (mu, L), n = d.curvatures(), d.steps()
    f = d.declare(functions.SmoothStronglyConvexFunction, L=L, mu=mu)
    h, b, solution = d.step(L, 2.5), d.between("momentum", 0, 0.95), d.solution(f)
    x, r2 = d.start(solution, reached=True)

    def run(x, gradient, h, b):
        before = x
        for _ in range(n):
            x, before = x - h * gradient(x) + b * (x - before), x
        return x

    curvatures = [Fraction(mu) + (Fraction(L) - Fraction(mu)) * k / 8 for k in range(9)]
    low = max(run(1, each.__mul__, Fraction(h), Fraction(b)) ** 2 for each in curvatures)
    high = (1 + h * L + 2 * b) ** (2 * n)
    return d.case((run(x, f.gradient, h, b) - solution) ** 2, low * r2, high * r2)


def subgradient_method(d):
    """The best of N + 1 values is at most (R² + (N + 1)h²M²)/(2(N + 1)h), by summing the distance's decrease.

    No method beats MR/√(N + 1) (Drori and Teboulle, 2016), which is that bound at h = R/(M√(N + 1)).
    """
    M, n = d.unit("M"), d.steps()
    f = d.declare(functions.ConvexLipschitzFunction, M=M)
    solution = d.solution(f)
    x, r2 = d.start(solution)
    best = math.sqrt(r2 / (n + 1))
    h, points = d.pick("step", 1, 1, 0.5, 3) * best / M, [x]
    for _ in range(n):
        points.append(descend(f, points[-1], h, 1))
    high = (r2 + (n + 1) * (h * M) ** 2) / (2 * (n + 1) * h)
    return d.case([f(each) - f(solution) for each in points], M * best, high, no_dual=True)


def proximal_point(d):
    """F ≤ R²/(4Σh) (Taylor, Hendrickx and Glineur, 2017), attained by R|x|/(2Σh)."""
    f, h, equal = d.declare(functions.ConvexFunction), d.unit("h"), d.pick("equal", False, True)
    solution, sizes = d.solution(f), [h if equal else h * d.between("step", 0.2, 3) for _ in range(d.steps())]
    x, r2 = d.start(solution, reached=True)
    for each in sizes:
        x, _, value = primitive.proximal_step(x, f, each)
    return d.case(value - f(solution), r2 / (4 * sum(map(Fraction, sizes))))


def halpern(d):
    """‖x − Tx‖ ≤ 2R/(N + 1) for Halpern's iteration with weights 1/(k + 2), and that is attained (Lieder, 2021)."""
    T, n = d.declare(operators.NonexpansiveOperator), d.steps()
    anchor, r2 = d.start(T.fixed_point()[0], reached=True)
    x = anchor
    for k in range(n):
        x = anchor + (k + 1) / (k + 2) * (T.gradient(x) - anchor)
    return d.case((x - T.gradient(x)) ** 2, 4 * r2 / (n + 1) ** 2)


def monotone_residual(d):
    """The last of N resolvent steps has a squared length of at most R²(1 − 1/N)ᴺ⁻¹/N: tight (Gu and Yang, 2020)."""
    A, h, n = d.declare(operators.MonotoneOperator), d.unit("h"), d.steps()
    x, r2 = d.start(d.solution(A), reached=True)
    for _ in range(n):
        x, answer, _ = primitive.proximal_step(x, A, h)
    return d.case(answer**2, r2 * Fraction(n - 1, n) ** (n - 1) / n / Fraction(h) ** 2)


def nonconvex(d):
    """Steps of 1/L that gain at most Δ leave a least G of 4LΔ/(3N): tight (Abbaszadehpeivasti et al., 2022)."""
    L, n = d.unit("L"), d.steps()
    f, points = d.declare(functions.SmoothFunction, L=L), [d.point()]
    for _ in range(n):
        points.append(descend(f, points[-1], 1 / L, 1))
    gain = d.limit(f(points[0]) - f(points[-1]), d.unit("gain"), reached=True)
    return d.case([f.gradient(each) ** 2 for each in points], 4 * Fraction(L) * gain / (3 * n), no_dual=True)


def lojasiewicz(d):
    """A step gains at least h(1 − hL/2)G, and G ≥ 2μF. The lower end is from μx²/2."""
    mu, L = d.curvatures()
    cheap = functions.SmoothQuadraticLojasiewiczFunctionCheap
    kind = d.pick("class", cheap, cheap, functions.SmoothQuadraticLojasiewiczFunctionExpensive)
    f, h, n = d.declare(kind, L=L, mu=mu), d.step(L), d.steps(4 if kind is cheap else 1)
    solution, x = f.stationary_point(), d.point()
    gap = d.limit(f(x) - f(solution), d.unit("gap"), reached=True)
    factor = 1 - Fraction(mu) * Fraction(h) * (2 - Fraction(h) * Fraction(L))
    return d.case(f(descend(f, x, h, n)) - f(solution), contraction(h, mu) ** n * gap, factor**n * gap)


def coordinate_step(d):
    """A step along one block gains at least h(1 − hL/2) times that block of G. A separable parabola gains just that."""
    cheap = functions.BlockSmoothConvexFunctionCheap
    kind = d.pick("class", cheap, cheap, functions.BlockSmoothConvexFunctionExpensive)
    blocks, constants, k = d.model.declare_block_partition(d=2), [d.unit("L"), d.unit("L")], d.pick("block", 0, 1)
    f, h, x = d.declare(kind, partition=blocks, L=constants), d.step(constants[k], 1.8), d.point()
    part = blocks.get_block(f.gradient(x), k)
    gain = d.limit(f(x) - f(x - h * part), d.unit("gain"), reached=True)
    return d.case(part**2, gain / (Fraction(h) * (1 - Fraction(h) * Fraction(constants[k]) / 2)), no_dual=True)
