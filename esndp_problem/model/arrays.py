"""The kinds of array in which the model keeps its columns."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]
Shapes: TypeAlias = NDArray[np.object_]  # Each is None, or a line's points as [point, axis].
