"""The array type used throughout, and vector algebra on many samples at once.

A vector's components lie along `axis`: the last one, unless that is given.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

PARALLEL = 1e-6
"""The sine of the largest angle between directions that count as parallel."""


def dot(first: Array, second: Array, axis: int = -1) -> Array:
    return np.einsum("...i,...i->..." if axis else "i...,i...->...", first, second)


def norm(vectors: Array, axis: int = -1) -> Array:
    return np.sqrt(dot(vectors, vectors, axis))


def unit(vectors: Array, axis: int = -1) -> Array:
    """The same directions with length one. A zero vector stays zero."""
    return vectors / (_beside(norm(vectors, axis), axis) + 1e-300)


def across(vectors: Array, direction: Array, axis: int = -1) -> Array:
    """The part of each vector that is square to a unit direction."""
    return vectors - _beside(dot(vectors, direction, axis), axis) * direction


def _beside(numbers: Array, axis: int) -> Array:
    return numbers[..., None] if axis else numbers


def parallel(first: Array, second: Array) -> bool:
    return bool(norm(np.cross(first, second)) < PARALLEL)


def along(direction: Array) -> Array:
    """The matrix that keeps what lies along a unit vector."""
    return np.outer(direction, direction)


def square_to(direction: Array) -> Array:
    """The matrix that keeps what is square to a unit vector."""
    return np.eye(3) - along(direction)


def null_space(matrix: Array) -> Array:
    """Orthonormal columns that a matrix takes to nothing, or nearly."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, singular, directions = np.linalg.svd(matrix)
    return directions[np.count_nonzero(singular > PARALLEL) :].T
