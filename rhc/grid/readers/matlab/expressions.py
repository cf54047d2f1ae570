"""A recursive-descent evaluator for the expressions that case files use."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.matlab import values
from rhc.grid.readers.matlab.statements import TEXT
from rhc.grid.readers.matlab.values import NotFollowedError, Subscript, Unknown, Value
from rhc.text import quote

_CONSTANTS = {
    "pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan,
    "true": True, "false": False,
}  # fmt: skip
# From the loosest binding to the tightest. Signs and powers bind tighter still.
_PRECEDENCE = {
    "||": 1, "&&": 2, "|": 3, "&": 4, "==": 5, "~=": 5, "<": 5, "<=": 5, ">": 5, ">=": 5,
    ":": 6, "+": 7, "-": 7, "*": 8, "/": 8, ".*": 8, "./": 8,
}  # fmt: skip
_OPERATOR = re.compile(r"([ \t]*+)(\|\||&&|[=~<>]=|\.[*/^]|[-+*/^:<>|&])([ \t]?)")
_SPACE = re.compile(r"[ \t]*")
_NUMBER = re.compile(r"(?:\d++(?:\.(?![*/^'])\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?(?![\w])")
_NAME = re.compile(r"[A-Za-z]\w*")
_FIELD = re.compile(r"\.([A-Za-z]\w*)")
_TEXT = re.compile(TEXT)
_SIGNS = re.compile(r"(?:[ \t]*+[-+~]){0,9}[ \t]*")
_TRANSPOSE = re.compile(r"\.?'")
_LONE_COLON = re.compile(r"[ \t]*+:[ \t]*+(?=[,)])")
_ROW_BREAK = re.compile(r"[;\s]*")
_PLAIN_ROW = re.compile(r"(?:[-+\d.eE \t]++|,(?![ \t]*,)|Inf|NaN)++(?=[;\n\]])")
_LONE_TEXT = re.compile(rf"(?:{TEXT})(?=[ \t]*+[;\n}}])")
_STEPS_A_PLAIN_ROW = 0.125
_COMMA_IN_NUMBER = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d[ \t]++-?\d")


def _unquoted(text: str) -> str:
    return text[1:-1].replace(2 * text[0], text[0])


class Budget:
    """Keeps a script, however it is written, to seconds and to a few hundred MB."""

    def __init__(self) -> None:
        self._steps = 200_000.0
        self._numbers = 5 * values.MAX_ELEMENTS

    def spend(self, value: Value = "", steps: float = 1) -> None:
        self._steps -= steps
        if isinstance(value, np.ndarray | dict):
            self._numbers -= value.size if isinstance(value, np.ndarray) else len(value)
        if self._steps < 0 or self._numbers < 0:
            raise GridError(
                "the script's rows and arithmetic are above the limit of what is followed; "
                "reduce the grid, or write the case out with MATPOWER's savecase"
            )


class Evaluator:
    """Works through the text of one statement from left to right."""

    def __init__(self, text: str, variables: Mapping[str, Value], budget: Budget) -> None:
        self._text = text
        self._variables = variables
        self._budget = budget
        self._position = 0
        self._in_matrix = False
        self._end: int | None = None

    def whole(self) -> Value:
        """The value of all the text."""
        value = self._expression()
        self._finish()
        return value

    def whole_subscripts(self, table: Floats) -> list[Subscript]:
        """The text as bracketed subscripts of this table."""
        self._expect("(")
        subscripts = self._subscripts(table)
        self._finish()
        return subscripts

    def _expression(self, precedence: int = 1) -> Value:
        left = self._signed()
        while found := self._operator():
            operator, level = found[2], _PRECEDENCE.get(found[2], 0)
            if level < precedence:
                break
            self._position = found.end()
            operands = [left, self._expression(level + 1)]
            while operator == ":" and (found := self._operator()) and found[2] == ":":
                self._position = found.end()
                operands.append(self._expression(level + 1))
            left = values.span(operands) if operator == ":" else values.combine(operator, *operands)
            self._budget.spend(left)
        return left

    def _operator(self) -> re.Match[str] | None:
        found = _OPERATOR.match(self._text, self._position)
        # In a matrix, "1 -2" is two values, while "1 - 2" and "1-2" are one.
        if found and self._in_matrix and found[2] in "+-" and found[1] and not found[3]:
            return None
        return found

    def _signed(self, *, exponent: bool = False) -> Value:
        signs = self._take(_SIGNS) or ""
        value = self._primary()
        # Powers and transposes go from left to right: 2^3^2 is 64, and -2^2 is -4.
        while not exponent:
            if self._take(_TRANSPOSE):
                values.numeric(value)
                assert isinstance(value, np.ndarray)
                value = value.T
            elif (found := self._operator()) and found[2] in ("^", ".^"):
                self._position = found.end()
                value = values.combine(found[2], value, self._signed(exponent=True))
            else:
                break
            self._budget.spend(value)
        for sign in reversed("".join(signs.split())):
            numbers = values.numeric(value)
            value = values.matrix(numbers == 0 if sign == "~" else float(f"{sign}1") * numbers)
            self._budget.spend(value)
        return value

    def _primary(self) -> Value:
        value: Value
        if number := self._take(_NUMBER):
            value = values.matrix(float(number.lower().replace("d", "e")))
        elif text := self._take(_TEXT):
            value = _unquoted(text)
        elif name := self._take(_NAME):
            value = self._named(name)
        elif self._accept("("):
            with self._context(in_matrix=False, end=self._end):
                value = self._expression()
            self._expect(")")
        elif self._accept("["):
            rows = self._rows("]")
            joined = [row[0] if len(row) == 1 else values.concatenate(row, 1) for row in rows]
            value = values.concatenate(joined, 0)
        elif self._accept("{"):
            value = self._rows("}")
        else:
            raise self._unexpected()
        self._budget.spend(value)
        return value

    def _named(self, name: str) -> Value:
        if name == "end" and self._end is not None:
            return values.matrix(self._end)
        if name not in self._variables:
            if name in _CONSTANTS:
                return values.matrix(_CONSTANTS[name])
            return values.call(name, self._arguments() if self._opens_call() else [])
        value = self._variables[name]
        while isinstance(value, dict) and (field := self._take(_FIELD)):
            name += field
            if field[1:] not in value:
                raise NotFollowedError(f"it uses {name}, which has not been set")
            value = value[field[1:]]
        if isinstance(value, Unknown):
            raise NotFollowedError(f"it uses {name}, whose value could not be worked out")
        if self._opens_call():
            table = values.numeric(value)
            chosen = values.select(table, self._subscripts(table))
            return chosen.view(values.Logical) if isinstance(value, values.Logical) else chosen
        return value

    def _opens_call(self) -> bool:
        # In a matrix, "a (1)" is two values.
        return (not self._in_matrix or self._text.startswith("(", self._position)) and self._accept(
            "("
        )

    def _arguments(self) -> list[Value]:
        arguments: list[Value] = []
        with self._context(in_matrix=False, end=self._end):
            while not self._accept(")"):
                if arguments:
                    self._expect(",")
                arguments.append(self._expression())
        return arguments

    def _subscripts(self, table: Floats) -> list[Subscript]:
        subscripts: list[Subscript] = []
        while not subscripts or self._accept(","):
            if self._take(_LONE_COLON):
                subscripts.append(None)
                continue
            # What "end" means in the first subscript depends on whether a second follows.
            start = self._position
            with self._context(in_matrix=False, end=table.shape[min(len(subscripts), 1)]):
                value = self._expression()
            if not subscripts and self._accept(")"):
                self._position = start
                with self._context(in_matrix=False, end=table.size):
                    value = self._expression()
            if not isinstance(value, np.ndarray):
                raise NotFollowedError("a subscript is not a number")
            subscripts.append(value)
        self._expect(")")
        return subscripts

    def _rows(self, closing: str) -> list[list[Value]]:
        rows: list[list[Value]] = []
        with self._context(in_matrix=True, end=self._end):
            while self._take(_ROW_BREAK) is not None and not self._accept(closing):
                try:
                    plain = self._plain_row() if closing == "]" else self._lone_text()
                    rows.append(plain or self._row(closing))
                except NotFollowedError as error:
                    raise NotFollowedError(f"in row {len(rows) + 1}, {error}") from None
        return rows

    def _plain_row(self) -> list[Value]:
        """A row of nothing but numbers, as nearly all are, in one step."""
        if found := _PLAIN_ROW.match(self._text, self._position):
            values.check_elements(len(text := found.group()) // 2)
            # MATLAB would take each half for a value, and shift every later column.
            if "." not in text and _COMMA_IN_NUMBER.search(text) and _SPACED_NUMBERS.search(text):
                raise NotFollowedError("it seems to have decimal commas, where points are needed")
            try:
                row = np.array([list(map(float, text.replace(",", " ").split()))])
            except ValueError:
                return []
            self._position = found.end()
            self._budget.spend(row, _STEPS_A_PLAIN_ROW)
            return [row]
        return []

    def _lone_text(self) -> list[Value]:
        """A row of nothing but one text, as a bus's name or a unit's fuel is."""
        if found := _LONE_TEXT.match(self._text, self._position):
            self._position = found.end()
            self._budget.spend(steps=_STEPS_A_PLAIN_ROW)
            return [_unquoted(found.group())]
        return []

    def _row(self, closing: str) -> list[Value]:
        row = []
        while True:
            row.append(self._expression())
            spaced = self._take(_SPACE)
            separated = self._accept(",") or spaced
            self._take(_SPACE)
            if self._text.startswith((";", "\n", closing), self._position):
                return row
            if not separated:
                raise self._unexpected()

    @contextmanager
    def _context(self, *, in_matrix: bool, end: int | None) -> Iterator[None]:
        outer = self._in_matrix, self._end
        self._in_matrix, self._end = in_matrix, end
        yield
        self._in_matrix, self._end = outer

    def _take(self, pattern: re.Pattern[str]) -> str | None:
        if found := pattern.match(self._text, self._position):
            self._position = found.end()
        return found.group() if found else None

    def _accept(self, symbol: str) -> bool:
        start = self._position
        self._take(_SPACE)
        found = self._text.startswith(symbol, self._position)
        self._position = self._position + 1 if found else start
        return found

    def _expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self._unexpected()

    def _finish(self) -> None:
        if self._text[self._position :].strip():
            raise self._unexpected()

    def _unexpected(self) -> NotFollowedError:
        words = self._text[self._position : self._position + 40].split()
        return NotFollowedError(f"{quote(words[0])} is unexpected" if words else "it ends too soon")
