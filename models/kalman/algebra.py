"""2 × 2 matrices as tuples, row by row, which compiled code keeps in registers.

A column vector is a matrix whose second column is zero, and a row vector one whose second row is zero, so
one product serves them all and the filter reads like its equations.
"""

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

Matrix = tuple[float, float, float, float]
ZERO: Matrix = (0.0, 0.0, 0.0, 0.0)
IDENTITY: Matrix = (1.0, 0.0, 0.0, 1.0)


@kernel
def plus(a: Matrix, b: Matrix) -> Matrix:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@kernel
def scaled(a: Matrix, factor: float) -> Matrix:
    return a[0] * factor, a[1] * factor, a[2] * factor, a[3] * factor


@kernel
def minus(a: Matrix, b: Matrix) -> Matrix:
    return plus(a, scaled(b, -1.0))


@kernel
def times(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def outer(a: Matrix, b: Matrix) -> Matrix:
    """A Bᵀ."""
    return times(a, (b[0], b[2], b[1], b[3]))


@kernel
def sandwich(a: Matrix, covariance: Matrix) -> Matrix:
    """A P Aᵀ, kept exactly symmetric."""
    p = outer(times(a, covariance), a)
    return p[0], p[1], p[1], p[3]


@kernel
def inverse(a: Matrix) -> Matrix:
    return scaled((a[3], -a[1], -a[2], a[0]), 1.0 / (a[0] * a[3] - a[1] * a[2]))


@kernel
def root(covariance: Matrix) -> Matrix:
    """The lower Cholesky factor, also of a singular covariance."""
    first = max(covariance[0], 0.0) ** 0.5
    below = covariance[2] / first if first > 0 else 0.0
    return first, 0.0, below, max(covariance[3] - below**2, 0.0) ** 0.5


@kernel
def load(rows: Floats, t: int) -> Matrix:
    return rows[t, 0], rows[t, 1], rows[t, 2], rows[t, 3]


@kernel
def store(rows: Floats, t: int, a: Matrix) -> None:
    rows[t, 0], rows[t, 1], rows[t, 2], rows[t, 3] = a
