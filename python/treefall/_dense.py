"""Products of dense arrays without BLAS, whose last digits depend on its number of threads."""

import numpy as np
from numpy.typing import NDArray


def dot(matrix: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return `matrix @ other`, where that is a vector or a matrix."""
    return np.asarray(np.einsum("ij,j...->i...", matrix, other))
