"""Names shared by everything that works on arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

NONE = -1
"""The index that points nowhere."""

WEIGHT_LIMIT = 2**62
"""The total weight, in units, stays below this, so that no share or level overflows."""


def record(**fields: str) -> np.dtype[Any]:
    """Return the aligned record type with these fields."""
    return np.dtype(list(fields.items()), align=True)


def distinct(values: Array) -> Array:
    """Return the values in order, once each. `np.unique` hashes, which is many times slower."""
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered
