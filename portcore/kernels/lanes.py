"""Eight numbers at a time, for kernels. Sums written with these have one order, whatever the compiler does."""

import numpy as np

from portcore.kernels import Array

try:
    from portcore.kernels.vector_lanes import WIDTH, fma, if_greater, load, product_of, root, spread, store, sum_of
except (ImportError, AttributeError):
    from portcore.kernels.plain_lanes import WIDTH, fma, if_greater, load, product_of, root, spread, store, sum_of

__all__ = ["WIDTH", "fma", "if_greater", "load", "product_of", "root", "spread", "store", "sum_of"]
__all__ += ["one_by_one", "side_by_side"]


def side_by_side(batch: Array) -> Array:
    """Fit × … → group × … × lane, so that a kernel can work on WIDTH fits at once. The last group repeats a fit."""
    if spare := -len(batch) % WIDTH:
        batch = np.concatenate([batch, batch[[-1] * spare]])
    return np.array(np.moveaxis(batch.reshape(len(batch) // WIDTH, WIDTH, *batch.shape[1:]), 1, -1), order="C")


def one_by_one(groups: Array, count: int) -> Array:
    return np.moveaxis(groups, -1, 1).reshape(len(groups) * WIDTH, *groups.shape[1:-1])[:count]
