"""Names for types that all layers use."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
