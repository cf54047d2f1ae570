"""Numbers that loggers and databases write where they have no value.

All nines, or an integer's limit, is a code if it is a fifth larger than the column's other values
and beyond them by three times the widest gap among them. 999 must be three times as large, and a
code under 10,000 that fills most of a column is a value.
"""

import numpy as np
from numpy.typing import NDArray

from profiles.curve import Floats

_BEYOND_ANY_GRID = 1e15
"""Even in W. Past it are the largest 32-bit float, netCDF's 9.96921e36, 1e20 and the like."""
_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(3, 13) for part in range(5)]
_INTEGER_LIMITS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
_ROUNDED_LIMITS = [float(f"{2**bits:.{digits}g}") for bits in (31, 32) for digits in range(3, 10)]
_CODES = np.array([*_NINES, *_INTEGER_LIMITS, *_ROUNDED_LIMITS])


def find_sentinels(numbers: Floats) -> NDArray[np.bool_]:
    """Where a column's numbers stand for missing values.

    A code such as 99999 or 32767 may also be a true value, so it counts only where the column's
    other values keep well clear of it: in size, or by never being negative.
    """
    size = abs(numbers)
    absurd, coded = size >= _BEYOND_ANY_GRID, np.isin(size, _CODES)
    if not coded.any():
        return absurd
    others = numbers[~(absurd | coded | np.isnan(numbers))]
    unknown = absurd | (coded & (numbers < 0) & (others >= 0).all())
    sizes = np.unique(abs(others))
    if not sizes.any():
        return unknown
    clear = max(1.2 * sizes[-1], sizes[-1] + 3 * np.diff(sizes).max(initial=0.0))
    for code in np.unique(size[coded & (size > clear)]):
        # A unit may well have 999 MW, and cases write 9999 for "no limit".
        usual = code < 1e4 and 2 * np.sum(size == code) > len(numbers)
        if not usual and (code >= 1000 or code > 3 * sizes[-1]):
            unknown |= size == code
    return unknown
