"""The tables inside pandapower's JSON. The classes that it names are never imported."""

import json
import math
from collections import defaultdict
from contextlib import suppress

from rhc.errors import GridError
from rhc.grid.readers.elements import Element, as_label
from rhc.grid.readers.files import MAX_BUSES, check_size
from rhc.grid.readers.wording import located

_MAX_CONTAINERS = 20 * MAX_BUSES
_MAX_VALUES = 200 * MAX_BUSES
_FIX = "save the network again with pandapower.to_json"


class PandapowerNet:
    def __init__(self, text: str) -> None:
        fields = unwrapped(parse_json(text))
        if not isinstance(fields, dict) or not _is_table(fields.get("bus")):
            raise GridError(f"this JSON is not a pandapower network of version 2 or 3; {_FIX}")
        self._fields = fields
        self._tables: dict[str, list[Element]] = {}
        scalars = {name: unwrapped(fields.get(name)) for name in ("f_hz", "version")}
        self.settings = Element("the", "network", scalars)
        if self.settings.text("version").startswith(("0.", "1.")):
            raise GridError(f"before version 2, pandapower wrote kW; load it there and {_FIX}")

    def __getitem__(self, table: str) -> list[Element]:
        if table not in self._tables:
            with located(f"table {table}"):
                self._tables[table] = _elements(table, self._fields.get(table))
        return self._tables[table]

    def results(self, table: str, column: str) -> defaultdict[str, float]:
        """A column of the last power flow's results, by index; NaN where there is none."""
        solved = defaultdict[str, float](lambda: math.nan)
        with suppress(GridError):
            solved.update((row.index, row.lenient(column)) for row in self[f"res_{table}"])
        return solved

    def unread(self) -> list[str]:
        """The tables of elements that have rows, but that nothing has asked for."""
        names = [name for name, value in self._fields.items() if _is_table(value)]
        inputs = [name for name in names if not name.startswith(("res_", "_"))]
        return [name for name in inputs if name not in self._tables and self[name]]


def parse_json(text: str) -> object:
    check_size(sum(map(text.count, "[{")), "lists and objects", _MAX_CONTAINERS)
    check_size(text.count(","), "values", _MAX_VALUES)
    try:
        return json.loads(text, strict=False)
    except RecursionError:
        raise GridError(f"values are nested too deeply; {_FIX}") from None
    except ValueError as error:
        raise GridError(f"this is not valid JSON: {error}; {_FIX}") from None


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def unwrapped(value: object) -> object:
    """pandapower wraps a value with its class, and often as JSON within JSON."""
    if isinstance(value, dict) and "_object" in value:
        inner = value["_object"]
        return parse_json(inner) if isinstance(inner, str) else inner
    return value


def _elements(table: str, field: object) -> list[Element]:
    match unwrapped(field):
        case None if field is None:
            return []
        case {"columns": list(columns), "index": list(index), "data": list(data)}:
            check_size(len(data), "buses" if table == "bus" else "rows")
            whole = all(isinstance(row, list) and len(row) == len(columns) for row in data)
            if whole and len(index) == len(data):
                names = [str(column) for column in columns]
                return [
                    Element(table, as_label(label), dict(zip(names, row, strict=True)))
                    for label, row in zip(index, data, strict=True)
                ]
        case dict(by_column) if all(isinstance(cells, dict) for cells in by_column.values()):
            rows: dict[str, dict[str, object]] = {}
            for column, cells in by_column.items():
                check_size(max(len(cells), len(rows)), "buses" if table == "bus" else "rows")
                for label, value in cells.items():
                    rows.setdefault(label, {})[column] = value
            return [Element(table, label, values) for label, values in rows.items()]
    raise GridError(f"its rows and columns do not fit together; {_FIX}")
