"""Inputs and checkpoints to and from plain documents.

A document has a key for each field, and a key that is missing takes the field's default. So a new
field needs only a default that means what older runs meant. Renaming one needs a migration.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from sim.inputs.inputs import Inputs
from sim.store.documents import Document
from sim.store.records import Checkpoint

CHECKPOINT_VERSION = 1


class NewerError(Exception):
    """A document holds something that only a later version knows."""


def inputs_document(inputs: Inputs) -> Document:
    return _to_document(inputs)


def inputs_from(document: Document) -> Inputs:
    inputs: Inputs = _from_document(Inputs, document)
    return inputs


def checkpoint_document(checkpoint: Checkpoint) -> Document:
    return {"version": CHECKPOINT_VERSION, **vars(checkpoint)}


def checkpoint_from(document: Document) -> Checkpoint:
    """A later version's state is left out: its run can be read, but not resumed."""
    known = document["version"] <= CHECKPOINT_VERSION
    return Checkpoint(document["done"], document["seconds"], document["state"] if known else None)


def _to_document(value: Any) -> Document:
    if is_dataclass(value):
        stored = (field.name for field in fields(value) if field.metadata.get("stored", True))
        return {name: _to_document(getattr(value, name)) for name in stored}
    if isinstance(value, Mapping):
        return {key: _to_document(each) for key, each in value.items()}
    return list(map(_to_document, value)) if isinstance(value, tuple) else value


def _from_document(kind: Any, document: Document) -> Any:
    if kind is Any or not isinstance(document, dict | list):
        return document
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return _from_document(next(each for each in inner if each is not NoneType), document)
    if isinstance(document, list):
        kinds = inner[:1] * len(document) if inner[-1] is ... else inner
        return tuple(_from_document(*pair) for pair in zip(kinds, document, strict=True))
    if origin is not None:
        return {key: _from_document(inner[1], each) for key, each in document.items()}
    hints = _hints(kind)
    if unknown := document.keys() - hints.keys():
        raise NewerError(f'the input "{min(unknown)}"')
    return kind(**{key: _from_document(hints[key], each) for key, each in document.items()})


_hints = cache(get_type_hints)
