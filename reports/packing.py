"""A table of numbers in two bytes a cell, for the page's scripts. ``follow.js`` reads it."""

import base64
import math

import numpy as np

from reports.figure import Json
from reports.tables import Floats

_ABSENT = 2**16 - 1


def packed(values: Floats, step: float | None = None) -> Json:
    """The values in multiples of ``step``, capped to fit, or else in the finest that fit all."""
    known = values[np.isfinite(values)]
    low = math.floor(known.min(initial=0.0))
    if step is None:
        step = 10.0 ** math.ceil(math.log10(max(known.max(initial=0.0) - low, 1) / (_ABSENT - 1)))
    codes = np.nan_to_num(((values - low) / step).round().clip(max=_ABSENT - 1), nan=_ABSENT)
    return {
        "codes": base64.b64encode(codes.astype("<u2").tobytes()).decode(),
        "width": values.shape[1],
        "low": low,
        "step": step,
        "absent": _ABSENT,
    }
