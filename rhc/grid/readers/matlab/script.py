"""Following a case file's assignments.

An assignment that cannot be followed makes its target ``Unknown``, which matters only if the
grid needs it. Any other statement that cannot be followed might change anything, and is refused.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rhc.errors import GridError
from rhc.grid.readers.files import MAX_NESTING
from rhc.grid.readers.matlab import values
from rhc.grid.readers.matlab.expressions import Budget, Evaluator
from rhc.grid.readers.matlab.indices import INDEX_FUNCTIONS
from rhc.grid.readers.matlab.statements import Statement, split_statements
from rhc.grid.readers.matlab.values import NotFollowedError, Struct, Unknown, Value
from rhc.grid.readers.wording import located
from rhc.text import quote

_WORD = re.compile(r"\w*")
_TARGET = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+")
_EQUALS = re.compile(r"(?<![=~<>])=(?!=)")
_HEADER = re.compile(r"function\s*+\[?\s*+(\w++)\s*+\]?\s*+=")
_RUNS_CODE = re.compile(r"\b(?:evalc?|evalin|assignin)\s*+\(")
_HARMLESS = ("clc", "close", "disp", "format", "fprintf", "warning")
_BLOCKS = ("for", "parfor", "while", "switch", "try")
_FIX = "write the case out with MATPOWER's savecase"


def follow_script(text: str) -> Struct:
    """The variables that a script or function ends with. A lone output is named ``mpc``."""
    script = _Script()
    output = None
    with np.errstate(all="ignore"):
        for number, statement in enumerate(split_statements(text)):
            if number == 0 and _first_word(statement) == "function":
                output = header[1] if (header := _HEADER.match(statement.text)) else None
                continue
            with located(f"line {statement.line}"):
                if not script.follow(statement):
                    break
    return {"mpc": script.variables[output]} if output in script.variables else script.variables


def _first_word(statement: Statement) -> str:
    return found.group() if (found := _WORD.match(statement.text)) else ""


class _Script:
    def __init__(self) -> None:
        self.variables: Struct = {}
        self._budget = Budget()
        # For each open block: True in the branch that is taken, False before it, None after.
        self._branches: list[bool | None] = []

    def follow(self, statement: Statement) -> bool:
        """Take in one statement, and say whether the script goes on."""
        self._budget.spend()
        word = _first_word(statement)
        try:
            if word in ("end", "endif", "endfunction"):
                if not self._branches:
                    return False
                self._branches.pop()
            elif word in ("if", "elseif", "else"):
                self._branch(word, statement.text.removeprefix(word))
            elif not all(self._branches):
                self._branches += [None] * (word in _BLOCKS)
            elif word in ("return", "function"):
                return False
            else:
                self._act(word, statement)
        except NotFollowedError as error:
            raise GridError(_refusal(statement, error)) from None
        if len(self._branches) > MAX_NESTING:
            raise GridError(f"blocks are nested beyond the limit of {MAX_NESTING}; {_FIX}")
        return True

    def _branch(self, word: str, condition: str) -> None:
        if word == "if":
            self._branches.append(False if all(self._branches) else None)
        if not self._branches or (word == "else" and condition):
            raise NotFollowedError("it is not a plain part of an if block")
        if self._branches[-1] is not False:
            self._branches[-1] = None
        elif word == "else":
            self._branches[-1] = True
        else:
            truth = values.numeric(self._evaluator(condition).whole())
            self._branches[-1] = bool(truth.size and truth.all())

    def _act(self, word: str, statement: Statement) -> None:
        text = statement.text
        equals = _EQUALS.search(text)
        if word in _BLOCKS or (("eval" in text or "assignin" in text) and _RUNS_CODE.search(text)):
            raise NotFollowedError("loops and other code are never run")
        if text == "define_constants":
            for indices in INDEX_FUNCTIONS.values():
                self.variables |= {name: values.matrix(index) for name, index in indices.items()}
        elif text in ("clear", "clear all"):
            self.variables = {}
        elif word in _HARMLESS and word not in self.variables and not _assigns_to(word, text):
            return
        elif equals is None:
            raise NotFollowedError("it is not an assignment, and nothing in a file is run")
        elif text.startswith("["):
            self._assign_several(statement, text[: equals.start()], text[equals.end() :])
        elif target := _TARGET.match(text):
            subscripts = text[target.end() : equals.start()].strip()
            work = partial(self._assigned, subscripts, text[equals.end() :])
            self._set(statement, target.group(), work)
        else:
            raise NotFollowedError("it does not assign to a variable")

    def _assign_several(self, statement: Statement, targets: str, source: str) -> None:
        """``[PQ, PV, …] = idx_bus`` names columns by position."""
        indices = list(INDEX_FUNCTIONS.get(source.strip().removesuffix("()"), {}).values())

        def output(position: int, _: Value | None) -> Value:
            if position >= len(indices):
                raise NotFollowedError("it calls a function that rhc does not know")
            return values.matrix(indices[position])

        for position, target in enumerate(re.finditer(rf"~|{_TARGET.pattern}", targets)):
            self._budget.spend()
            self._set(statement, target.group(), partial(output, position))

    def _assigned(self, subscripts: str, source: str, old: Value | None) -> Value:
        value = self._evaluator(source).whole()
        if not subscripts:
            return value
        if isinstance(old, values.Logical):
            raise NotFollowedError("it changes part of a logical matrix")
        table = np.empty((0, 0)) if old is None else values.numeric(old)
        positions = self._evaluator(subscripts).whole_subscripts(table)
        if "".join(source.split()) == "[]":
            return values.delete(table, positions)
        return values.assign(table, positions, values.numeric(value))

    def _set(
        self, statement: Statement, target: str, work: Callable[[Value | None], Value]
    ) -> None:
        def new_value(old: Value | None) -> Value:
            try:
                value = work(old)
            except NotFollowedError as error:
                # The first statement that could not be followed is the one to report.
                refusal = f"line {statement.line}: {_refusal(statement, error)}"
                return old if isinstance(old, Unknown) else Unknown(refusal)
            self._budget.spend(value)
            return value

        name, *fields = target.split(".")
        if len(fields) > MAX_NESTING:
            raise GridError(f"fields are nested beyond the limit of {MAX_NESTING}; {_FIX}")
        self.variables[name] = self._updated(self.variables.get(name), fields, new_value)

    def _updated(
        self, old: Value | None, fields: Sequence[str], work: Callable[[Value | None], Value]
    ) -> Value:
        """A copy with one field changed, since another variable may share the struct."""
        if not fields:
            return work(old)
        if isinstance(old, Unknown):
            return old
        struct = old if isinstance(old, dict) else {}
        self._budget.spend(struct)
        return {**struct, fields[0]: self._updated(struct.get(fields[0]), fields[1:], work)}

    def _evaluator(self, text: str) -> Evaluator:
        return Evaluator(text, self.variables, self._budget)


def _assigns_to(word: str, text: str) -> bool:
    return text.removeprefix(word).lstrip().startswith("=")


def _refusal(statement: Statement, error: NotFollowedError) -> str:
    opening = quote(statement.text[:100].partition("\n")[0].strip())
    return f"cannot follow {opening}: {error}; correct it, or {_FIX}"
