"""The type of samples. It stands alone, so that `evaluate` starts without loading the models of devices and runs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
