"""Ranges of a numeric setting: LOW:HIGH:STEP in a sweep, and LOW:HIGH in a search."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import get_args

from sim.errors import ScenarioError
from sim.scenario.keys import type_of
from sim.scenario.mistakes import unknown_key

_NUMBER = r" *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?) *"


def swept(key: str, values: Sequence[object], most: int) -> list[object]:
    """The values of a sweep, with each range among them written out."""
    if not (_takes(type_of(key), float) or _takes(type_of(key), int)):
        return list(values)
    every: list[object] = []
    for value in values:
        # TOML reads 10:30:10 as a time of day.
        text = value.isoformat() if isinstance(value, datetime.time) else value
        every += _steps(key, text, most) if isinstance(text, str) and ":" in text else [value]
    return every


def interval(text: str) -> tuple[str, float, float]:
    """The key and the ends of ``--over KEY=LOW:HIGH``."""
    key, _, span = (part.strip() for part in text.partition("="))
    match = re.fullmatch(f"{_NUMBER}:{_NUMBER}", span, re.ASCII)
    if match is None:
        raise ScenarioError(f'--over is "{text}"; write it like --over load.scale=1:1.5')
    if type_of(key) is None:
        raise ScenarioError(f"--over: {unknown_key(key)}")
    if not _takes(type_of(key), float):
        raise ScenarioError(f"--over: {key} is not a quantity; compare its values with rhc study")
    low, high = map(float, match.groups())
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        raise ScenarioError(f"--over {text} has no range; give the lower end first, then a higher")
    return key, low, high


def _steps(key: str, text: str, most: int) -> list[object]:
    """In decimals, so that 0.1:0.3:0.1 ends on 0.3."""
    match = re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", text, re.ASCII)
    if match is None:
        raise ScenarioError(f"--vary {key}={text} is no range; write LOW:HIGH:STEP, as in 1:2:0.25")
    low, high, step = map(Decimal, match.groups())
    if not step or (high - low) / step < 0:
        raise ScenarioError(f"--vary {key}={text} never reaches {high} in steps of {step}")
    if (count := int((high - low) / step) + 1) > most:
        raise ScenarioError(f"--vary {key}={text} has over {most:,} values; take a longer step")
    is_whole = all(part.lstrip("+-").isdecimal() for part in match.groups())
    return [(int if is_whole else float)(low + index * step) for index in range(count)]


def _takes(annotation: object, kind: type) -> bool:
    return annotation is kind or any(_takes(part, kind) for part in get_args(annotation))
