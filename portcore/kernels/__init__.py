"""Compiled building blocks shared by the estimators and the statistics."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
