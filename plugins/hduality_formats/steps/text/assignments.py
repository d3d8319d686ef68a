"""The lists and matrices in code or a log, each under its name."""

import re
from collections.abc import Iterator

from hduality_formats.steps.entries import Entry, refused
from hduality_formats.steps.grids import MAX_ENTRIES, Grid, is_list, require_within
from hduality_formats.steps.stacks import stacked
from hduality_formats.steps.text import brackets
from hduality_formats.steps.text.statements import GROUP, Group, Statement, statements, without_comments
from pepit_hduality.errors import FileError
from pepit_hduality.plugging.reading import ReadOptions

_GIVES = r"(?::=|=>|->|<-|(?<![<>!=*/+^-])=(?!=)|:)"
_NAMED = re.compile(rf"(.*){_GIVES}(.*)", re.DOTALL)
#: Calls that leave the numbers as they are. The last few do so only for a list.
_CALL = re.compile(
    r"(?:\w{1,9}\.){0,2}(?:(?:as)?(?:array|matrix)|[tT]ensor|(?:Immutable|Mutable)?(?:Dense)?Matrix|LowerTriangular|"
    r"Array|Vector|MatrixForm|N|List|list|tuple|c|collect|sparse|sym|double|@SVector ?|@SMatrix ?|"
    r"(?:Float|Int|BigFloat|Rational|Real|Any)[0-9]*\0?|(?P<of_list>diag|diagm|Diagonal|DiagonalMatrix|vec))"
)
_DICTIONARY = re.compile(r"(?:(?:Ordered)?[dD]ict\0?|Association|<\|)?")
_OPTIONS = re.compile(
    r"(?:,\s*(?:(?:dtype|device|requires_grad)\s*=\s*[\w.'\":]+|float|[\w.]*float[0-9]+|shape\s*=\s*\0)\s*)*,?"
)
_AFTER = re.compile(r"\s*(?:(?:// ?(?:MatrixForm|N)|as const|\|>|\"|\\\\)\s*)*(?:\.?$|,|\. |[-=]> |\|)")
#: The start of a remark, which leaves the list before it as it is.
_WORDS = r"(?!times|divid|over|scal|multipl|revers|repeat|transp)[a-zA-Z]{3}"
_CHANGE = re.compile(
    r"(\w+)(?:\0*\s*\.?(?:[-+*/^]|\*\*)?=(?!=)|\.(?:append|extend|insert|pop|remove|reverse|sort)\0)|\w+!\0|AppendTo\0"
)
_NUMBERS = re.compile(r"[-+.0-9⋅][-+.0-9⋅eE/,\s]*")
_NUMBERED = re.compile(
    r"\b([^\W\d]{1,40}[ {(\[]?)([0-9]{1,5}[,:})\]\"']{0,3} ?[=:] ?)"
    r"(?:([-+.0-9][-+.0-9e/]*)(?=[,;}\n]|$)|(?=[\w.]{0,20}\(?[\[{]))"
)
_COMMENT = re.compile(r" *(?:[#%]+|//|\(\*) *(\w.*)")
_PROMPT = re.compile(r"(?:julia>|>>>?|(?:In|Out) ?\[[0-9]+\](?://\w+)?:?=?|export|const|let|var|global|local|[-*])\s+")


def entries(text: str, options: ReadOptions) -> tuple[list[Entry], str | None]:
    """The literals, and the text without them if it has bare rows of numbers too or has no literal."""
    if not any(each in text for each in "[({"):
        return [], text
    found, in_prose, taken, title, has_rows = list[Entry](), list[Entry](), list[Statement](), "", False
    lines = text.split("\n")
    for statement in statements(_as_lists(without_comments(text))):
        if _NUMBERS.fullmatch(statement.outline[:200]):
            has_rows = True
            continue
        if statement.outline == GROUP and statement.groups[0].text[1:-1].isspace():
            continue  # between the rows of a matrix, as SymPy draws it
        _mark_changed(found, statement)
        own = list(_in_statement(statement, title or _comment_above(lines, statement), "", options))
        found += [each for each, is_prose in own if not is_prose]
        in_prose += [each for each, is_prose in own if is_prose]
        taken += [statement] * any(not is_prose for _, is_prose in own)
        title = "" if own else _spelt(statement.outline[-200:], statement.groups)
        require_within(len(found) + len(in_prose), MAX_ENTRIES, "lists")
    found = stacked(sorted(found + in_prose * (not has_rows), key=lambda each: each.line), options.variable)
    if found and not has_rows:
        return found, None
    for each in taken:
        lines[each.line - 1 : each.last_line] = [""] * (each.last_line - each.line + 1)
    return found, "\n".join(lines)


def _as_lists(code: str) -> str:
    """With brackets around a lone number whose name is numbered as a list's is, as in h{1} = 1.5; h{2} = [0.25 2]."""
    named = list(_NUMBERED.finditer(code)) if "=" in code or ":" in code else []
    stems = {each[1] for each in named if not each[3]}
    if not any(each[3] and each[1] in stems for each in named):
        return code
    return _NUMBERED.sub(
        lambda each: f"{each[1]}{each[2]}[{each[3]}]" if each[3] and each[1] in stems else each[0], code
    )


def _comment_above(lines: list[str], statement: Statement) -> str:
    found = _COMMENT.fullmatch(lines[statement.line - 2][:100]) if statement.line > 1 else None
    return found[1].strip(" :;*)#") if found else ""


def _in_statement(statement: Statement, title: str, owner: str, options: ReadOptions) -> Iterator[tuple[Entry, bool]]:
    """Each literal, and whether it stands in a sentence with no = or : before it."""
    pieces, start = statement.outline.split(GROUP), 0
    for k, group in enumerate(statement.groups):
        before, after = GROUP.join(pieces[max(start, k - 8) : k + 1])[-300:], GROUP.join(pieces[k + 1 : k + 3])[:100]
        if re.match(rf"\0?\s*{_GIVES}", after) and (before[-1:].strip() or not re.match(r"\s*[-=]>", after)):
            continue  # part of a name, as in h[3] = …
        if k and start == k and not before:
            continue  # an index into the list before it
        named = _NAMED.fullmatch(before.lstrip(", "))
        name, call = (named[1], named[2].strip()) if named else ("", before.lstrip(", "))
        is_prose = not named and bool(re.fullmatch(r"[^\W\d][\w .,'-]+ |.*[,|\t]\s*\"?", call))
        name, call = (call, "") if is_prose else (name, call.strip(' "'))
        name = _spelt(name, statement.groups[: k - call.count(GROUP)]) or title * (not k)
        label = ".".join(filter(None, (owner, name))) or None
        if _DICTIONARY.fullmatch(call) and re.search(rf"{_GIVES}\s*[\w.]*[\[({{]", group.text[:5000]):
            inside = statements(group.text[1:-1], group.line)
            yield from (each for part in inside for each in _in_statement(part, "", label or "", options))
        elif _is_literal(group, call, bool(named)) and not (is_prose and not _is_list(group)):
            if after.startswith(f" {GROUP}") and re.match(rf"\(\s*{_WORDS}", statement.groups[k + 1].text[:20]):
                after = after.replace(GROUP, "remark", 1)
            yield from ((each, is_prose) for each in _literal(label, group, call, after, bool(named), options))
        else:
            continue
        start = k + 1


def _is_literal(group: Group, call: str, named: bool) -> bool:
    """Not an index, a type's parameter, a list of words, a remark or a call on names."""
    head = group.text[:2000]
    if not re.search(r"(?<![\w\"'])[0-9]|[\"'][-0-9.]+[/.]", head) or re.match(r"\{\s*[\"']\w*[\"']\s*:", head):
        return False
    if (call[-1:].isalnum() or call[-1:] in ("_", "!")) and not _CALL.fullmatch(call):
        return re.search(r"(?<![\w\])])[\[{][-+.\s]*[0-9]", head[1:]) is not None and named
    if head[0] == "(" and not re.search(r"[\[{]", head):
        return "," in head and call[-1:] != GROUP and re.match(r"[(\s]+[-+.0-9]", head) is not None
    return bool(call[-1:] != GROUP or _CALL.fullmatch(call))


def _is_list(group: Group) -> bool:
    return re.fullmatch(r"[-+.0-9e/,;\s\[\](){}]*", group.text[:2000]) is not None and "." in group.text


def _literal(label: str | None, group: Group, call: str, after: str, named: bool, options: ReadOptions) -> list[Entry]:
    try:
        calls, inner = _opened(call, group)
        for_list = any(each["of_list"] for each in calls)
        if transposed := re.match(r"\.?'|\.T\b", after):
            after, for_list = after[transposed.end() :], True
        if not _AFTER.match(after) and not (inner.text[0] != "{" and re.match(rf"\s+{_WORDS}", after)):
            raise _computed(group, f"is followed by {after.replace(GROUP, '[…]').strip()!r:.40}")
        nested = brackets.parts(inner)
        if nested and (inner.text[0] + nested[0].text[0] == "{[" or re.match(r".\s*[\[{]", nested[0].text)):
            require_within(len(nested), MAX_ENTRIES, "lists")
            items = [(f"{label or 'list'}{{{k}}}", each) for k, each in enumerate(nested, start=1)]
            return [entry for name, each in items for entry in _literal(name, each, "", "", named, options)]
    except FileError as error:
        return [refused(label, error, group.line)]

    def read() -> Grid:
        rows = brackets.rows(inner, named, inner is not group, options.decimal)
        if for_list and not is_list(rows):
            raise _computed(group, "is transposed or reshaped")
        return rows

    return [Entry(label, read, group.line)]


def _opened(call: str, group: Group) -> tuple[list[re.Match[str]], Group]:
    """The calls around a literal, and the literal."""
    if not call:
        return [], group
    if not (known := _CALL.fullmatch(call)):
        raise _computed(group, f"comes after {call.replace(GROUP, '(…)')!r:.40}")
    if group.text[0] != "(" and call not in ("N", "MatrixForm", "DiagonalMatrix"):
        return [known], group
    inside = list(statements(group.text[1:-1].strip(), group.line))
    if not (groups := [each for statement in inside for each in statement.groups]):
        return [known], Group(*group)
    before, _, after = " ".join(each.outline for each in inside).partition(GROUP)
    if not _OPTIONS.fullmatch(after.strip()[:200]):
        raise _computed(group, f"is followed by {after.replace(GROUP, '[…]').strip()!r:.40}")
    calls, inner = _opened(before.strip(), groups[0])
    return [known, *calls], inner


def _computed(group: Group, how: str) -> FileError:
    return FileError(
        f"line {group.line}: the list {how}, and transposes and factors are not evaluated, nor is any other code. "
        "Write the numbers that result, in units of 1/L."
    )


def _spelt(outline: str, groups: list[Group]) -> str:
    """A name as the file has it, without a prompt, a type or quotes."""
    for group in reversed(groups[max(len(groups) - outline.count(GROUP), 0) :]):
        outline = group.text[:60].join(outline.rsplit(GROUP, 1))
    name = " ".join(outline.replace('"', "").split()) + " "
    name = name[prompt.end() :] if (prompt := _PROMPT.match(name)) else name
    name = re.sub(r"(?<=\w)(?:::.*|: (?:list|tuple|dict|np\.|List|Final).*)", "", name.rpartition("|>")[2])
    return name.strip(" \"',:=<|").removesuffix(" = \\")


def _mark_changed(found: list[Entry], statement: Statement) -> None:
    """A list that later code changes is not what the file means by that name."""
    if not (change := _CHANGE.match(statement.outline)):
        return
    text = _spelt(statement.outline[:200], statement.groups[: statement.outline[:200].count(GROUP)])
    name = change[1] or "".join(re.findall(r"\w+", statement.groups[0].text[:100])[:1])
    if again := re.fullmatch(rf"{name} ?= ?(.*)", text):
        same = re.fullmatch(rf"(.*)\({name}\)", again[1])
        is_converted = same and (call := _CALL.fullmatch(same[1])) and not call["of_list"]
        if is_converted or not re.search(rf"\b{name}\b", again[1]):
            return
    if places := [k for k, each in enumerate(found) if each.label == name]:
        words = f"line {statement.line} changes it, and code is not evaluated. Write the numbers that result."
        found[places[-1]] = refused(name, FileError(words), found[places[-1]].line)
