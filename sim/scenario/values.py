"""Values between the command line and TOML."""

import datetime
import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from sim.errors import ScenarioError
from sim.scenario.keys import of_added_load, type_of
from sim.scenario.settings import FILTERS

# A comma inside quotes, brackets or braces does not end a value.
_PIECE = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the value of ``--set KEY=VALUE``."""
    key, value = _split(text, "--set", "load.scale=1.1")
    return key, _parse(key, value)


def parse_sweep(text: str) -> tuple[str, list[Any]]:
    """The key and the values of ``--vary KEY=V1,V2,…``."""
    key, listed = _split(text, "--vary", "load.scale=0.9,1.1")
    values, depth = [""], 0
    for piece in _PIECE.findall(listed):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    if not all(value.strip() for value in values):
        raise ScenarioError(f"--vary {text} has an empty value; write it as {key}=V1,V2")
    return key, [_parse(key, value.strip()) for value in values]


def spell(value: object) -> str:
    """A value as TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{spell(key)} = {spell(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(spell, value)) + "]"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def spell_bare(value: object) -> str:
    """A value as it would follow ``KEY=``."""
    return value if isinstance(value, str) and not value.startswith(("'", '"')) else spell(value)


def _split(text: str, flag: str, example: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ScenarioError(f'{flag} {text} has no "="; write it like {flag} {example}')
    return key.strip(), value.strip()


def _parse(key: str, text: str) -> Any:
    """TOML where that fits, and otherwise bare text. A column called 1.50 stays as typed."""
    may_list = key == "load.column" or of_added_load(key, "column") or key.startswith(FILTERS)
    if (may_list or type_of(key) in (str, str | None)) and not text.startswith(("'", '"')):
        return _listed(text) if may_list else text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    if (f"{key}." in FILTERS or of_added_load(key, "where")) and "=" in text:
        pairs = (pair.partition("=") for pair in text.strip("{}").split(","))
        return {name.strip(): value.strip() for name, _, value in pairs}
    try:
        return float(text)  # TOML does not take ".5" or "5."
    except ValueError:
        return text


def _listed(text: str) -> str | list[Any]:
    """A list if it is one in TOML. A column called [MW] stays as typed."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, list) else text
