"""Cutting a MATLAB script into statements, without its comments and continuations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rhc.errors import GridError
from rhc.grid.readers.files import MAX_BUSES, MAX_NESTING, check_size

# An apostrophe straight after a value is a transpose, and anywhere else opens text.
TEXT = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_MARKS = (
    rf"(?P<text>{TEXT})|(?P<comment>[%#].*)|(?P<continued>\.\.\..*\n?)"
    r"|(?P<open>[(\[{])|(?P<close>[)\]}])"
)
# Looking ahead for a mark's first character makes the search several times faster.
_OPENERS = r"'\"%#.()\[\]{}"
_IN_BRACKETS = re.compile(rf"(?=[{_OPENERS}])(?:{_MARKS})")
_OUTSIDE = re.compile(rf"(?=[{_OPENERS};,\n])(?:{_MARKS}|(?P<end>[;,\n][;,\s]*))")
_BLOCK_COMMENT = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*$", re.MULTILINE)
_MAX_MARKS = 20 * MAX_BUSES


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def split_statements(script: str) -> Iterator[Statement]:
    check_size(sum(map(script.count, "\n;")), "lines and rows", _MAX_MARKS)
    check_size(sum(map(script.count, "([{'\"")), "brackets and quotes", _MAX_MARKS)
    script = _without_block_comments(script) + "\n"
    position = start = depth = 0
    line = 1
    pieces: list[str] = []
    while mark := (_IN_BRACKETS if depth else _OUTSIDE).search(script, position):
        pieces.append(script[position : mark.start()])
        position = mark.end()
        if mark.lastgroup == "end":
            if text := "".join(pieces).strip():
                yield Statement(line, text)
            line += script.count("\n", start, position)
            start, pieces = position, []
        elif mark.lastgroup == "continued":
            pieces.append(" ")
        elif mark.lastgroup != "comment":
            pieces.append(mark.group())
            depth += (mark.lastgroup == "open") - (mark.lastgroup == "close")
            if depth < 0:
                line += script.count("\n", start, position)
                raise GridError(f"line {line}: {mark.group()} closes nothing; check the brackets")
            if depth > MAX_NESTING:
                raise GridError(
                    f"line {line}: brackets are nested beyond the limit of {MAX_NESTING}; "
                    "write the values out"
                )
    if depth or "".join(pieces).strip():
        raise GridError(f"line {line}: this statement never ends; check that the file is whole")


def _without_block_comments(script: str) -> str:
    """The script with blank lines from each ``%{`` to its ``%}``."""
    pieces = []
    position = depth = 0
    for mark in _BLOCK_COMMENT.finditer(script):
        passed = script[position : mark.start()]
        pieces.append("\n" * passed.count("\n") if depth else passed)
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        position = mark.end()
    return "".join(pieces) + ("" if depth else script[position:])
