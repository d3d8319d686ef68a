"""Pieces of Python source that both code writers use. A user's name enters only as a string literal."""

import textwrap
from collections.abc import Iterable

from hduality_formats.publishing.subject import Subject
from pepit_hduality.algorithms.recurrences import Recurrence, short_recurrence
from pepit_hduality.presentation.naming import printable
from pepit_hduality.presentation.statements import as_ascii, as_text, describe_setting, inequality
from pepit_hduality.problems.numbers import Array


def header(subject: Subject, purpose: str) -> str:
    """The module's docstring, and the method's name."""
    lines = [f"{purpose}, with N = {subject.method.n_steps}."]
    if subject.problem is not None and subject.constant is not None:
        statement = as_ascii(as_text(inequality(subject.problem, subject.constant)))
        lines += ["", f"On {describe_setting(subject.setting)}:", "", f"    {statement}"]
    cautions = [line for each in subject.cautions for line in textwrap.wrap(f"Caution: {printable(each)}", 100)]
    comments = [f"# {as_ascii(line).encode('ascii', 'replace').decode()}" for line in cautions]
    return '"""' + "\n".join([*lines, "", "Written by pepit-hduality.", '"""', *comments])


def indented(lines: Iterable[str], depth: int) -> str:
    """The lines at that depth."""
    return textwrap.indent("\n".join(lines), "    " * depth)


def loop(subject: Subject, zero: str) -> tuple[str, list[str], str, list[str]]:
    """The coefficients, the lines before the loop, its first line, and the update of y from the answer s.

    Args:
        zero: The expression for a zero vector.
    """
    short = short_recurrence(subject.method)
    if short is None:
        rows = [row[: k + 1] for k, row in enumerate(subject.method.triangle)]
        update = ["answers.append(s)", "for weight, answer in zip(row, answers):", "    y = y - weight * answer"]
        return (
            table("STEPS", "Row k holds the weights of s_0, ..., s_k in step k.", rows),
            ["answers = []"],
            "for row in STEPS:",
            update,
        )
    columns = {name.replace(",", "_"): values for name, values in short.table().items()}
    memory = ["m"] if short.memory == 1 else [f"m_{j + 1}" for j in range(short.memory)]
    names = ", ".join(columns)
    rows = list(zip(*columns.values(), strict=True))
    if not short.memory:
        return f"STEPS = {short.step.tolist()!r}", [], "for step in STEPS:", ["y = y - step * s"]
    constants = table("COEFFICIENTS", f"One row for each step: {names}.", rows)
    return constants, [" = ".join([*memory, zero])], f"for {names} in COEFFICIENTS:", _update(short, memory)


def _update(short: Recurrence, memory: list[str]) -> list[str]:
    labels = [name[1:] for name in memory]
    used = "m" if short.momentum_form else " - ".join(f"use{j} * m{j}" for j in labels)
    new = [" + ".join([*(f"decay{j}{i} * m{i}" for i in labels), f"gain{j} * s"]) for j in labels]
    return [f"y = y - step * s - {used}", f"{', '.join(memory)} = {', '.join(new)}"]


def table(name: str, comment: str, rows: Iterable[Iterable[float] | Array]) -> str:
    """A constant that holds rows of numbers."""
    body = "".join(f"    {[float(each) for each in row]!r},\n" for row in rows)
    return f"# {comment}\n{name} = [\n{body}]"
