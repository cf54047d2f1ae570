"""Sharing work between two threads. Kernels release the GIL, so that pays where they are long."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# On a smaller island, the Python between two kernels takes about as long as they do.
FEWEST_BUSES = 500


def threads_for(buses: int) -> int:
    """It does not depend on the machine, so neither does the rounding of a sum that is shared."""
    return 2 if buses >= FEWEST_BUSES else 1


def mapped(
    function: Callable[[_Item], _Result], items: Sequence[_Item], threads: int
) -> list[_Result]:
    """The results, in the items' order."""
    if min(threads, len(items)) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
