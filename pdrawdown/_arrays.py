"""Array types, and the tolerance under which two levels are equal."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Flags = NDArray[np.bool_]

# Relative. Wide enough for the rounding of a long product, far below any quoted tick.
TIE = 1e-12
