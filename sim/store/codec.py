"""Immutable values to JSON and back. Unlike a pickle, it rebuilds only the classes named here."""

import base64
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from profiles.curve import Curve
from rhc.grid.cost import Cost
from rhc.grid.model import Buses, CommitmentData, Generators, Governors, Grid, Lines, Links, Storage
from sim.inputs.clock import Clock
from sim.inputs.controllers import ControllerSource
from sim.inputs.events import Event
from sim.inputs.files import InputFile
from sim.inputs.generation import Generation
from sim.inputs.inputs import Inputs
from sim.inputs.noise import NoiseLaw
from sim.inputs.signal import Feed, Signal
from sim.scenario.settings import Settings
from sim.store.records import Checkpoint

# These names and their fields are part of the store's format.
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Inputs, InputFile, Clock, Signal, Feed, Curve, Generation, Event, NoiseLaw),
        *(ControllerSource, Grid, Buses, Lines, Generators, Links, Cost, Checkpoint),
        *(Governors, CommitmentData, Storage),
    )
}
_DTYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}


def encode(value: object) -> bytes:
    return json.dumps(_plain(value), separators=(",", ":")).encode()


def decode(data: bytes) -> Any:
    return _rebuilt(json.loads(data))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        data = base64.b64encode(value.astype(_DTYPES[value.dtype.kind]).tobytes()).decode()
        return {"array": [value.dtype.kind, value.shape, data]}
    if isinstance(value, Settings):
        return {"Settings": value.model_dump(mode="json", exclude={"variant"})}
    if isinstance(value, Mapping):
        return {"mapping": {key: _plain(each) for key, each in value.items()}}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if (name := type(value).__name__) in _CLASSES:
        return {name: {field.name: _plain(getattr(value, field.name)) for field in fields(value)}}
    return value.item() if isinstance(value, np.generic) else value


def _rebuilt(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_rebuilt, value))
    if not isinstance(value, dict):
        return value
    [(name, content)] = value.items()
    if name == "array":
        kind, shape, data = content
        return np.frombuffer(base64.b64decode(data), _DTYPES[kind]).reshape(shape)
    if name == "Settings":
        return Settings.model_validate(content)
    parts = {key: _rebuilt(each) for key, each in content.items()}
    return parts if name == "mapping" else _CLASSES[name](**parts)
