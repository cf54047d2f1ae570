"""``rhc new``: a commented scenario to start from."""

import os
from pathlib import Path

from sim.errors import ScenarioError

_TEMPLATE = Path(__file__).parent.parent / "scenario" / "template.toml"


def new(name: str | os.PathLike[str]) -> Path:
    """Write ``NAME.toml``, which runs as it is, and return its path. Nothing is overwritten."""
    text = os.fspath(name)
    path = Path(text if text.lower().endswith(".toml") else f"{text}.toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(_TEMPLATE.read_bytes())
    except FileExistsError:
        raise ScenarioError(f"{path} already exists; choose another name") from None
    except OSError as error:
        raise ScenarioError(f"{path} cannot be written: {error.strerror}") from None
    return path
