"""What the word SCENARIO can stand for: a scenario file, a grid, or a bundled example."""

import os
import re
from pathlib import Path
from typing import Any

from rhc.errors import GridError
from rhc.grid.readers.files import MAX_TABLE_BYTES, as_text, check_bytes, parse_toml, read_bytes
from rhc.text import suggest
from sim.errors import ScenarioError
from sim.scenario.objects import GRID_TABLES, is_grid

EXAMPLES = Path(__file__).parent.parent / "examples"
_PACKED = (".gz", ".bz2", ".xz")
NAMED_GRIDS = ("pandapower:", "ring:", "manhattan:")
_MAX_BYTES = 4 * 2**20
_GRID_TABLE = re.compile(
    rf"^[ \t]*+(?:\[\[[ \t]*+)?(?:{'|'.join(GRID_TABLES)})[ \t]*+(?:\]\]|=[ \t]*+\[)", re.MULTILINE
)


def bundled(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.*"))}


def read_source(source: str) -> tuple[str, dict[str, Any], Path]:
    """A scenario's name, its keys, and the folder that its paths start from."""
    if source.startswith(NAMED_GRIDS):
        return source.replace(":", "-"), {"grid": {"case": source}}, Path.cwd()
    examples, path = bundled(EXAMPLES), Path(os.path.expanduser(source))  # noqa: PTH111
    # A folder of results may well be named after the example that made it.
    if source in examples and not path.is_file():
        path = examples[source]
    if not source or not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on long names
        fix = suggest(source, [*examples, *_neighbours(path)])
        raise ScenarioError(f'"{source}" is not a file, a folder or a bundled example; {fix}')
    path = Path(os.path.abspath(path))  # noqa: PTH100 - a link keeps its own name and folder
    if path.suffix.lower() == ".toml" and not path.is_dir():
        raw = _read_scenario(path, source)
        if raw is not None:
            return path.stem, raw, path.parent
    name = Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem
    return name, {"grid": {"case": str(path)}}, path.parent


def _neighbours(path: Path) -> list[str]:
    try:
        return [str(other) for other in sorted(path.parent.glob(f"*{path.suffix or '.toml'}"))]
    except (OSError, ValueError):
        return []


def _read_scenario(path: Path, source: str) -> dict[str, Any] | None:
    """A TOML file's keys, or None if it is a native grid, which alone may be large."""
    try:
        text = as_text(read_bytes(path, MAX_TABLE_BYTES))
        if len(text) > _MAX_BYTES and _GRID_TABLE.search(text):
            return None
        check_bytes(len(text), _MAX_BYTES)
        keys = parse_toml(text)
        return None if is_grid(keys) else keys
    except GridError as error:
        raise ScenarioError(f"{source}: {error}") from None
