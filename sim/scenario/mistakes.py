"""From pydantic's findings to a message that names the key and the fix."""

import re
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher, get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from rhc.text import suggest
from sim.errors import ScenarioError
from sim.scenario import settings
from sim.scenario.edits import EDIT_TABLES
from sim.scenario.keys import NAMED_ENTRIES, NamedKey
from sim.scenario.section import Section
from sim.scenario.settings import KEYS, Settings
from sim.scenario.values import spell

_MOST_SHOWN = 5
_NEAR = 0.7
_LONGEST_VALUE = 60
_TABLES: dict[str, type[Section]] = {
    "": Settings,
    "event": settings.EventSettings,
    "variant": settings.VariantSettings,
    "load_step": settings.LoadStep,
    "derate_line": settings.Derating,
    "fault": settings.Fault,
    **EDIT_TABLES,
    "load_shedding": settings.SheddingStage,
    "line_protection": settings.LineProtection,
}
_EITHER = {
    "operation.reserve": '"grid", "largest_unit", or MW from 0 up',
    "load.column": "a column's name, or a list of names",
    "load.map.": "each series an area or a bus, or a list of them",
    "load.where.": "each column a value, or a list of values",
    "generation.where.": "each column a value, or a list of values",
}
"""The keys that take values of several types, each of which pydantic complains of."""
_LOAD_EDIT = re.compile(r"(variant\[\d+]\.)?edit\[\d+]\.(add|change)_(?=load\.)")
"""What comes before the keys that an added load shares with ``[load]``."""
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
    "string_too_short": "give some text",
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
        lines = dict.fromkeys(f"{origin}: {_explain(each)}" for each in found)
        raise ScenarioError("\n".join(list(lines)[:_MOST_SHOWN])) from None


def unknown_key(key: str) -> str:
    """The key in another section is a likelier meaning than a similar key in this one."""
    if named := NamedKey.of(key):
        if named.name.endswith(".where"):
            whole = f"{named.tables}.{named.name}"
            return f"{key} is not a setting; write {whole}={{{named.entry}=VALUE}}"
        if named.entry:
            return _unknown_entry(key, named.entry, NAMED_ENTRIES[named.tables])
        tables, name = named.tables, "an id" if named.tables == "edit" else "a name"
        return f"{key} is not a setting; give the {tables} {name}, and write {tables}.NAME.KEY"
    section, _, entry = key.rpartition(".")
    if moved := [known for known in KEYS if known.endswith(f".{entry}")]:
        return f"{key} is not a setting; {suggest(key, moved)}"
    sections = dict.fromkeys(known.partition(".")[0] for known in KEYS)
    own = next(iter(get_close_matches(section.lower(), sections, 1, _NEAR)), None)
    keys = {known.partition(".")[2]: known for known in KEYS if known.startswith(f"{own}.")}
    anywhere = {known.partition(".")[2]: known for known in reversed(KEYS)}
    for choices in (keys, anywhere):
        for near in get_close_matches(entry.lower(), choices, 1, _NEAR):
            return f'{key} is not a setting; did you mean "{choices[near]}"?'
    listed = f"[{own}] has {', '.join(keys)}" if own else f"the sections are {', '.join(sections)}"
    return f"{key} is not a setting; {listed}"


def _unknown_entry(key: str, entry: str, known: Collection[str]) -> str:
    """Another verb is another meaning, so ``start_generator`` is no slip for ``trip_generator``."""
    verb = entry.partition("_")[0].lower()
    alike = [k for k in known if "_" not in k or get_close_matches(verb, [k.partition("_")[0]])]
    # Of two that are equally near, the first is the commoner.
    likeness = {each: SequenceMatcher(None, each, entry.lower()).ratio() for each in alike}
    if max(likeness.values(), default=0) >= _NEAR:
        return f'{key} is not a setting; did you mean "{max(alike, key=likeness.__getitem__)}"?'
    return f"{key} is not a setting; choose from {', '.join(known)}"


def _explain(error: ErrorDetails) -> str:
    path, kind, context = error["loc"], error["type"], error.get("ctx", {})
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
    owner = match[0] if (match := _LOAD_EDIT.match(key)) else ""
    for start, takes in _EITHER.items():
        if key.removeprefix(owner).startswith(start) and kind != "extra_forbidden":
            return f"{owner}{start.rstrip('.')} cannot be used as it is; give {takes}"
    if kind == "extra_forbidden":
        table = next((part for part in reversed(path[:-1]) if isinstance(part, str)), "")
        if table not in _TABLES or not (table or isinstance(error["input"], dict | list)):
            return unknown_key(key)
        return _unknown_entry(key, str(path[-1]), _TABLES[table].model_fields)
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
