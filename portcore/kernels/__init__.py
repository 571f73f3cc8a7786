"""Compiled building blocks shared by the estimators and the statistics.

Begin with `compiler`, whose decorators make a function a kernel, an inner function or a compiled callback. `cache`
says where the machine code is kept. `lanes` has the SIMD vectors, and the rest is arithmetic written with them:
`algebra` for one vector or matrix, `batched` for eight matrices at once, `filters` for recursions over time, and
`elementary` for exp, log and the polygammas.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
