"""Objects in memory where a scenario takes a file or a name.

Each stands in the settings as a label, such as ``<Series 3fa2c1d0>``, that follows its contents.
"""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhc.grid.model import Grid
from rhc.grid.readers.pypsa import network_tables
from sim.errors import ScenarioError
from sim.scenario.hashing import content_hash

GRID_TABLES = frozenset({"bus", "line", "generator"})
"""The keys that mark a native grid."""
_LABEL = re.compile(r"<\w+ [0-9a-f]{8}>")
_TAKES = {
    "grid.case": "a path, an rhc.Grid, a pandapower net, a PyPSA network or a native grid's tables",
    "grid.dynamics": "the path of a .dyr file or of a table of machines",
    "control.method": "a controller's name, or an object with a method decide(problem)",
}
_SERIES = "a path, or a pandas Series or DataFrame with a time index"


@dataclass(frozen=True, eq=False)
class Held:
    """An object as it was handed in, or a pandapower net as its JSON."""

    kind: str
    value: Any
    sha256: str
    name: str = ""
    """A grid's own name."""

    @property
    def label(self) -> str:
        return f"<{self.kind} {self.sha256[:8]}>"


def is_label(text: str) -> bool:
    return _LABEL.fullmatch(text) is not None


def is_grid(value: object) -> bool:
    native = isinstance(value, Mapping) and "grid" not in value and bool(GRID_TABLES & value.keys())
    return native or isinstance(value, Grid) or _is_a(value, "pypsa", "Network")


def hold(key: str, value: object) -> Held:
    """Take an object for a key, or say what that key takes."""
    kind = type(value).__name__
    if key == "grid.case":
        if _is_a(value, "pandapower", "pandapowerNet"):
            text = sys.modules["pandapower"].to_json(value)
            name = str(getattr(value, "name", "") or "pandapower")
            return Held("pandapowerNet", text, hashlib.sha256(text.encode()).hexdigest(), name)
        if _is_a(value, "pypsa", "Network"):
            tables = network_tables(value)
            return Held("Network", tables, content_hash(tables), tables.name or "pypsa")
        if is_grid(value):
            grid = plain(value)
            name = grid.name if isinstance(grid, Grid) else grid.get("name")
            return Held("Grid", grid, content_hash(grid), str(name or "grid"))
    elif key == "control.method":
        if isinstance(value, type):
            name = value.__name__
            raise ScenarioError(f"{key} is the class {name}; give an instance, as {name}()")
        if callable(getattr(value, "decide", None)):
            return Held(kind, value, content_hash(value))
    elif key not in _TAKES and _is_a(value, "pandas", "Series", "DataFrame"):
        from profiles.reading.frames import content_hash as frame_hash  # it imports pandas

        return Held(kind, value, frame_hash(value))  # type: ignore[arg-type]
    raise ScenarioError(f"{key} is of type {kind}; give {_TAKES.get(key, _SERIES)}")


def plain(value: Any) -> Any:
    """A copy of nested tables and lists, with the types that TOML would have given."""
    if isinstance(value, Mapping) and not _is_a(value, "pandapower", "pandapowerNet"):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]"))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _is_a(value: object, package: str, *classes: str) -> bool:
    """Without importing the package: whoever holds its objects has done so."""
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))
