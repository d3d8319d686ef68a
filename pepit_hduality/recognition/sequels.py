"""What a builder that is stopped at a solve would have gone on to do, as far as its code shows."""

import dis
import inspect
from functools import partial
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, Literal

#: Code that uses one of these names makes a model.
_MAKING = {"PEP", "PEPBuilder"}

#: These call a function that they are given, perhaps many times, and leave no frame of their own.
_REPEATING = {"map", "filter", "starmap", "vectorize"}

#: The instruction after one of these does not follow it.
_ENDING = ("RETURN_VALUE", "RETURN_CONST", "RAISE", "RERAISE", "JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_ABSOLUTE")


def sequel(frame: FrameType | None, top: FrameType) -> Literal["builds", "solves"] | None:
    """Whether the frames below `top` may go on to build another model, or only to solve this one again."""
    found: Any = None
    while frame is not None and frame is not top:
        module, code = frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code
        if module == "scipy":  # a search calls its objective again
            return "builds"
        if not module.startswith(("pepit_hduality", "hduality_")):
            later, scope = _reachable(frame), frame.f_globals | dict(frame.f_locals)
            loads = (each for each in later if each.opname.startswith("LOAD") and each.opname != "LOAD_CONST")
            names = {each.argval for each in loads if isinstance(each.argval, str)}
            names |= {name for each in later if isinstance(each.argval, CodeType) for name in _names(each.argval)}
            if _makes_a_model(names, scope, set()) or (_REPEATING & {*code.co_names} and "solve" not in code.co_names):
                return "builds"
            found = "solves" if "solve" in names else found
        frame = frame.f_back
    return found


def _reachable(frame: FrameType) -> list[dis.Instruction]:
    """The instructions that can follow the call that the frame is in, if nothing raises."""
    steps = list(dis.get_instructions(frame.f_code))
    places, seen = {each.offset: k for k, each in enumerate(steps)}, set()
    waiting = [sum(each.offset <= frame.f_lasti for each in steps)]
    while waiting:
        if (k := waiting.pop()) < len(steps) and k not in seen:
            seen.add(k)
            if steps[k].opcode in dis.hasjrel + dis.hasjabs:
                waiting.append(places[steps[k].argval])
            if not steps[k].opname.startswith(_ENDING):
                waiting.append(k + 1)
    return [steps[k] for k in seen]


def _makes_a_model(names: set[str], scope: dict[str, Any], seen: set[int]) -> bool:
    """Whether code that uses these names can, through the functions that they stand for."""
    modules = [each for name in names if isinstance(each := scope.get(name), ModuleType)]
    for each in [*map(scope.get, names), *(vars(module).get(name) for module in modules for name in names)]:
        each = inspect.unwrap(each.func if isinstance(each, partial) else each) if callable(each) else None
        if isinstance(each, FunctionType) and id(each) not in seen:
            seen.add(id(each))
            if _makes_a_model(_names(each.__code__), each.__globals__, seen):
                return True
    return bool(names & _MAKING)


def _names(code: CodeType) -> set[str]:
    return {*code.co_names, *code.co_freevars}.union(
        *(_names(each) for each in code.co_consts if isinstance(each, CodeType))
    )
