"""What is said about one problem, wherever it is shown: in the terminal, in JSON, in a table or below a cell."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from pepit_hduality.command.watching.found import Found
from pepit_hduality.dual.dualizing import dualize
from pepit_hduality.dual.pairs import DualPair
from pepit_hduality.errors import HDualityError, NoPairingError, UnsupportedModelError
from pepit_hduality.model.criteria import Setup
from pepit_hduality.proving.own_values import own_caution
from pepit_hduality.proving.validation import Validation
from pepit_hduality.report.blocks import Block
from pepit_hduality.report.details import technical
from pepit_hduality.report.findings import findings
from pepit_hduality.report.naming import printable
from pepit_hduality.report.statements import as_text, outward
from pepit_hduality.report.summaries import summary
from pepit_hduality.report.sweeps import quantities
from pepit_hduality.report.verdicts import short_verdict
from pepit_hduality.solve.simplifying import simplify
from pepit_hduality.solve.worst_cases import worst_case
from pepit_hduality.support.rows import Row


@dataclass(frozen=True)
class Question:
    """What is asked of each problem: its dual too, or its worst case alone. The rest is as for `dualize`."""

    dualized: bool = True
    solver: str | None = None
    dual_setup: Setup | None = None
    search_budget: int | None = None
    simple: bool = False

    def answer(self, found: Found) -> Answer:
        """Solve. A problem with no known dual gets its worst case, beside the reason."""
        if isinstance(found.problem, HDualityError):
            return Answer(found, error=found.problem)
        try:
            return Answer(found, self._solve(found))
        except (UnsupportedModelError, NoPairingError) as error:
            alone = replace(self, dualized=False).answer(found) if self.dualized else Answer(found)
            return Answer(found, alone.result, type(error)(f"{error} {alone.error}") if alone.error else error)
        except HDualityError as error:
            return Answer(found, error=error)

    def _solve(self, found: Found) -> Any:
        if self.dualized:
            options: dict[str, Any] = {"dual_setup": self.dual_setup, "search_budget": self.search_budget}
            return dualize(found.problem, self.solver, simple=self.simple, **options)
        guarantee = worst_case(found.problem, self.solver)
        return simplify(guarantee) if self.simple else guarantee


@dataclass
class Answer:
    """A problem's result, its error, or both: a model with no dual still has its bound."""

    found: Found
    result: Any = None
    error: HDualityError | None = None
    validations: list[Validation] = field(default_factory=list)
    proof: Any = None

    def __post_init__(self) -> None:
        """The source's caveat becomes the result's own, so that it goes wherever the result does."""
        if (caveat := self.found.caveat) and self.result is not None:
            self.result = _noted(self.result, caveat)
        elif caveat and self.error and caveat not in str(self.error):
            self.error = type(self.error)(f"{self.error} {caveat}")

    @property
    def own_side(self) -> Any:
        """The guarantee of the problem that was found."""
        return self.result.primal if isinstance(self.result, DualPair) else self.result

    @property
    def caution(self) -> str | None:
        """That the program's own number is wrong, if it is."""
        side, own = self.own_side, self.found.own
        return own_caution(own, side) if side is not None and own else None

    def own_lines(self) -> list[str]:
        """The program's own number beside the result, once there are both."""
        if self.caution:
            return [f"Caution: {self.caution}"]
        if self.result is None or not (own := self.found.own) or own.value is None:
            return []
        how = ", with our solver," * own.solver.startswith("pepit-hduality")
        return [f"Your own solve{how} gave {own.value:.8g}, against {as_text(outward(self.own_side.bound))} here."]

    def blocks(self, details: bool = False) -> list[Block]:
        """The report of the result."""
        notes = [str(printable(each)) for each in self.found.notes]
        return [*findings(self.result), *self.own_lines(), *notes, *(technical(self.result) if details else [])]

    def record(self, dualized: bool) -> dict[str, Any]:
        """For --json. Under `dualize`, a guarantee with no dual is the `primal`. The command adds the variables."""
        record: dict[str, Any] = {}
        if self.result is not None:
            record = summary(self.result)
            record = {"primal": record} if dualized and "primal" not in record else record
            side = record.get("primal", record)
            side["cautions"] = [*side["cautions"], *filter(None, [self.caution])]
            record.get("dual", side)["own_value"] = None
            side["own_value"] = record["own_value"] = self.found.own_value
            record |= {"validations": list(map(summary, self.validations)), "proof": self.proof and summary(self.proof)}
        origin = {"source": self.found.label, "reading": list(self.found.notes)}
        return (
            record
            | {key: value for key, value in origin.items() if value}
            | ({"error": str(self.error)} if self.error else {})
        )

    def row(self, number: int) -> Row:
        """For the table of a sweep."""
        side, pair = self.own_side, self.result if isinstance(self.result, DualPair) else None
        words = [short_verdict(pair) if pair else "failed" if side is None else "no dual" if self.error else "checked"]
        sides = [pair.primal, pair.dual] if pair else [] if side is None else [side]
        words += ["wide interval"] * any(not each.tight for each in sides)
        words += ["proved"] * bool(self.proof) + ["own value off"] * bool(self.caution)
        words += ["its first model" if self.found.call else "after a failed cell"] * bool(self.found.caveat)
        words += [f"{each.framework} {each.status}" for each in self.validations]
        cautions = [*(caution for each in sides for caution in each.cautions), *filter(None, [self.caution])]
        return {
            "problem": number,
            "source": self.found.label,
            **quantities(self.found.problem if side is None else side.problem, self.found.variables),
            "bound": None if side is None else side.bound,
            "dual_bound": pair.dual.bound if pair else None,
            "own_value": self.found.own_value,
            "verdict": ", ".join(words),
            "remarks": " ".join([*([str(self.error)] if self.error else []), *dict.fromkeys(cautions)]),
        }


def _noted(result: Any, note: str) -> Any:
    if isinstance(result, DualPair):
        return replace(result, primal=_noted(result.primal, note), dual=_noted(result.dual, note))
    return result if note in result.notes else replace(result, notes=(*result.notes, note))
