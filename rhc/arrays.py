"""The array types that the package passes around, and arrays that nobody can write to."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that numba emits no test for negative indices."""

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A copy that cannot be changed, even by setting its flags."""
    array = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


class ReadOnlyArrays:
    """A frozen dataclass that keeps `read_only` copies of its arrays, so that it can be shared."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                object.__setattr__(self, name, read_only(value))


def cached_array(method: Callable[[Any], _Array]) -> "cached_property[_Array]":
    """A ``cached_property`` whose array is `read_only`, since every caller gets the same one."""

    @wraps(method)
    def frozen(self: object) -> Any:
        return read_only(method(self))

    return cached_property(frozen)
