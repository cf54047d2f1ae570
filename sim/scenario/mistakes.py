"""From pydantic's findings to a message that names the key and the fix."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from rhc.text import suggest
from sim.errors import ScenarioError
from sim.scenario import settings
from sim.scenario.settings import KEYS, Settings
from sim.scenario.values import spell

_MOST_SHOWN = 5
_LONGEST_VALUE = 60
_TABLES: dict[str, type[settings.Section]] = {
    "": Settings,
    "event": settings.EventSettings,
    "variant": settings.VariantSettings,
    "load_step": settings.LoadStep,
    "derate_line": settings.Derating,
}
_FIXES = {
    "float_type": "give a number",
    "int_type": "give a whole number",
    "finite_number": "give a finite number",
    "string_type": "give text",
    "bool_type": "give true or false",
    "bool_parsing": "give true or false",
    "dict_type": "give a table, such as {{ NAME = 1 }}",
    "model_type": "give a table of keys",
    "tuple_type": "give a list of tables, each under a [[…]] heading",
    "greater_than": "give a number above {gt:g}",
    "greater_than_equal": "give at least {ge:g}",
    "less_than": "give a number below {lt:g}",
    "less_than_equal": "give at most {le:g}",
    "too_long": "give at most {max_length:,}",
}


def validated(raw: Mapping[str, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(raw)
    except ValidationError as error:
        # A misspelt key also makes the right one go missing, so it is shown first.
        found = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        lines = [f"{origin}: {_explain(each)}" for each in found[:_MOST_SHOWN]]
        raise ScenarioError("\n".join(lines)) from None


def unknown_key(key: str) -> str:
    """The key in another section is a likelier meaning than a similar key in this one."""
    moved = [known for known in KEYS if known.endswith("." + key.rpartition(".")[2])]
    return f"{key} is not a setting; {suggest(key, moved or KEYS)}"


def _explain(error: ErrorDetails) -> str:
    path, kind, context = error["loc"], error["type"], error.get("ctx", {})
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
    if kind == "extra_forbidden":
        table = next((part for part in reversed(path[:-1]) if isinstance(part, str)), "")
        if table not in _TABLES or not (table or isinstance(error["input"], dict | list)):
            return unknown_key(key)
        return f"{key} is not a setting; {suggest(str(path[-1]), _TABLES[table].model_fields)}"
    if kind == "missing":
        return f"{key if key != 'grid' else 'grid.case'} is missing; add it"
    if kind == "value_error":
        return f"{key}: {context['error']}"
    if kind == "literal_error":
        fix = suggest(str(error["input"]), context["expected"].split("'")[1::2])
    else:
        fix = _FIXES[kind].format(**context) if kind in _FIXES else error["msg"].lower()
    value = spell(error["input"])
    return f"{key} is {value[:_LONGEST_VALUE]}{'…' * (len(value) > _LONGEST_VALUE)}; {fix}"
