"""Names for the array types passed between modules, and the way from one to another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Places = NDArray[np.complexfloating[Any, Any]]
"""Points as complex numbers."""


def xy(places: Places) -> Floats:
    """Complex numbers as coordinates."""
    return np.stack([places.real, places.imag], axis=-1)
