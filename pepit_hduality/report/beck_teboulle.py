"""Beck and Teboulle's proof (SIAM J. Imaging Sciences 2, 2009), for FISTA and for other momenta that it covers."""

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.momentum import proximal_form
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.settings import SmoothConvex
from pepit_hduality.report.blocks import Block, Columns, Formulas, Prose
from pepit_hduality.report.coefficients import written
from pepit_hduality.report.equations import broken
from pepit_hduality.report.statements import outward


def sequence(problem: Problem) -> Array | None:
    """The largest t with t_0 = 1, the momenta (t_k − 1)/t_{k+1}, and t_{k+1}² − t_{k+1} ≤ t_k², if there is one."""
    form, setting = proximal_form(problem.method), problem.setting
    if (
        form is None
        or form.kind != "momentum last"
        or problem.setup != "DS"
        or len(form.a) < 3
        or any(term.q for term in setting.terms)
    ):
        return None
    smooth = setting.parts[problem.method.calls[0]]
    if not (isinstance(smooth, SmoothConvex) and form.steps[0] * smooth.L <= setting.answer_unit * (1 + 1e-14)):
        return None
    if form.b.any() or np.ptp(form.steps) > 1e-14 * form.steps[0] or form.a[0] or form.a[-1] or form.a[1:-1].min() <= 0:
        return None
    known = [np.array([0.0, 1.0])]
    for a in form.a[-2::-1]:  # t_k = 1 + a_k t_{k+1}, as a constant and a multiple of the last t
        known.append(a * known[-1] + (1, 0))
    lines, low, high = np.array(known[::-1]), 1.0, len(form.a) + 1.0

    def fits(last: float) -> bool:
        t = lines @ (1, last)
        return bool((t[1:] ** 2 - t[1:] <= t[:-1] ** 2 * (1 + 1e-12)).all())

    for _ in range(60):
        low, high = ((low + high) / 2, high) if fits((low + high) / 2) else (low, (low + high) / 2)
    return lines @ (1, low) if fits(low) else None


def classical_proof(problem: Problem) -> list[Block]:
    """With the constant that it gives. It is empty if the proof does not apply."""
    if (t := sequence(problem)) is None or (form := proximal_form(problem.method)) is None:
        return []
    n, step = len(t), form.steps[0] / float(problem.setting.answer_unit)
    own = np.allclose(t[1:] ** 2 - t[1:], t[:-1] ** 2, rtol=1e-10, atol=0)
    momenta = rf"The momentum is $a_k = (t_k - 1)/t_{{k+1}}$ for $k < {n - 1}$, where $t_0 = 1$ and "
    numbers: list[Block] = [Prose(momenta + "$t_{k+1}$ is the positive root of $t^2 - t = t_k^2$.")]
    if not own:
        numbers = [
            Prose(momenta + r"$t_{k+1}^2 - t_{k+1} \le t_k^2$,"),
            Columns("The sequence behind the momenta", {"k": [*map(str, range(n))], "t_k": written(t.tolist(), 10)}),
        ]
    lemma = [r"2s\,(F(z) - F(x_{k+1}))", r"+ \|y_k - z\|^2", r"- \|x_{k+1} - z\|^2"]
    potential = [r"2s\,t_k^2\,(F(x_{k+1}) - F_\star)", r"+ \|t_k\,x_{k+1} - (t_k - 1)\,x_k - y_\star\|^2"]
    fall = [r"t_k\,(t_k - 1)\,R_k(x_k)", r"+ t_k\,R_k(y_\star)"]
    fall += [r"+ 2s\,(t_{k-1}^2 - t_k^2 + t_k)\,(F(x_k) - F_\star)"] * (not own)
    constant = outward((1 + 1e-9) / (2 * step * t[-1] ** 2), digits=6)
    return [
        Prose("We first give Beck and Teboulle's argument, which needs no computer but has a larger constant."),
        *numbers,
        Prose(
            f"The step $s = {written([step], 10, 1e-14)[0]}$ is at most the inverse of the smoothness constant. So by "
            "convexity and the descent lemma, this is not negative for any $z$:"
        ),
        Formulas([("", each) for each in broken("R_k(z)", lemma)]),
        Prose("Define the potential"),
        Formulas([("", each) for each in broken("V_k", potential)]),
        Prose(rf"Then $\|y_0 - y_\star\|^2 - V_0 = R_0(y_\star)$. For $0 < k < {n}$, the method's update gives"),
        Formulas([("", each) for each in broken("V_{k-1} - V_k", fall)]),
        Prose(
            rf"So $V_{{{n - 1}}} \le \|y_0 - y_\star\|^2$. Since $y_{{{n}}} = x_{{{n}}}$, that is the bound with the "
            rf"constant $1/(2s\,t_{{{n - 1}}}^2)$, which is at most ${constant}$."
        ),
        Prose("The smaller constant of the theorem takes sharper inequalities, with weights found by computer.", True),
    ]
