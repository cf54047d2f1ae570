"""TOML, within limits that keep the standard parser quick and small."""

import re
import tomllib
from typing import Any

from rhc.errors import GridError
from rhc.grid.readers.files import MAX_NESTING, MAX_TABLE_BYTES, check_bytes, check_size

# The standard parser's memory grows with the square of a dotted key's length.
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)
# Python reads a whole number of any length in these bases, but cannot print it.
_ENDLESS_NUMBER = re.compile(r"\b0[xob]\w{1000}")
_MAX_MARKS = 600_000
_TOO_DEEP = f"this is nested too deeply, beyond the limit of {MAX_NESTING} levels; flatten it"


def parse_toml(text: str) -> dict[str, Any]:
    check_bytes(len(text), MAX_TABLE_BYTES)
    check_size(sum(map(text.count, "[{.,=")), "keys and values", _MAX_MARKS)
    if _LONG_DOTTED_KEY.search(text):
        raise GridError(_TOO_DEEP)
    if _ENDLESS_NUMBER.search(text):
        raise GridError("a number has over 1,000 digits; correct it")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise GridError(_TOO_DEEP) from None
    except ValueError as error:
        raise GridError(
            f"this is not valid TOML: {error}. Text needs quotes, and a path with backslashes "
            "needs single ones."
        ) from None
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        tables = (each for each in level if isinstance(each, dict | list))
        level = [v for each in tables for v in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise GridError(_TOO_DEEP)
    return document
