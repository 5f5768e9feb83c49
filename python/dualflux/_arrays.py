"""Takes what users give as arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import input_error

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def floats(name: str, given: ArrayLike) -> Floats:
    return _numbers(name, given, "fiu", "real numbers").astype(np.float64, copy=False)


def indices(name: str, given: ArrayLike) -> Indices:
    return _numbers(name, given, "iu", "integers").astype(np.int64)


def _numbers(name: str, given: ArrayLike, kinds: str, wanted: str) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise input_error(f"`{name}` has masked values", "fill them")
    try:
        array = np.asarray(given)
    except (TypeError, ValueError) as error:
        raise input_error(
            f"`{name}` is no array", f"give {wanted} in rows of one length"
        ) from error
    if array.dtype.kind not in kinds:
        raise input_error(f"`{name}` has the type {array.dtype}", f"give {wanted}")
    return array
