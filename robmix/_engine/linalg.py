"""Small dense algebra, and weighted moments of a block of rows. Matrices are flat, by row."""

import math

from robmix._engine.jit import loop, scalar
from robmix._types import Floats

_SINGULAR = 1e-13  # a pivot this small against its diagonal entry is rounding error


@loop
def copy(source: Floats, target: Floats) -> None:
    """Copy `source` to the front of `target`."""
    for i in range(len(source)):
        target[i] = source[i]


@loop
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@loop
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@loop
def dot(a: Floats, b: Floats) -> float:
    """The inner product over the length of `a`."""
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@loop
def cholesky(matrix: Floats, size: int, stride: int) -> bool:
    """Overwrite the lower triangle with its Cholesky factor. False if it is singular."""
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i * stride + j]
            for k in range(j):
                value -= matrix[i * stride + k] * matrix[j * stride + k]
            if j < i:
                matrix[i * stride + j] = value / matrix[j * stride + j]
            elif value > _SINGULAR * matrix[i * stride + i]:
                matrix[i * stride + i] = math.sqrt(value)
            else:
                return False
    return True


@loop
def solve_lower(factor: Floats, size: int, stride: int, vector: Floats) -> None:
    """Overwrite `vector` with L^-1 vector."""
    for i in range(size):
        for j in range(i):
            vector[i] -= factor[i * stride + j] * vector[j]
        vector[i] /= factor[i * stride + i]


@loop
def solve_upper(factor: Floats, size: int, stride: int, vector: Floats) -> None:
    """Overwrite `vector` with L^-T vector."""
    for back in range(size):
        i = size - 1 - back
        for j in range(i + 1, size):
            vector[i] -= factor[j * stride + i] * vector[j]
        vector[i] /= factor[i * stride + i]


def moment_stride(n_columns: int) -> int:
    """The side of the square that `add_moments` writes: one, and the columns padded to threes."""
    return 1 + 3 * ((n_columns + 2) // 3)


@loop
def add_moments(columns: Floats, weights: Floats, moments: Floats, stride: int) -> None:
    """Add the sum over rows of weight * z z', z = (1, columns), to a lower triangle.

    columns: (m, at least len(weights)). moments: (stride * stride,), stride = moment_stride(m).
    Tiles of three by three columns keep nine sums in registers for seven loads.
    """
    last = len(columns) - 1
    for row in range(0, last + 1, 3):
        a, b, c = columns[row], columns[min(row + 1, last)], columns[min(row + 2, last)]
        at = (row + 1) * stride
        ww = wa = wb = wc = aa = ba = bb = ca = cb = cc = 0.0
        for i in range(len(weights)):
            x, y, z = weights[i] * a[i], weights[i] * b[i], weights[i] * c[i]
            ww, wa, wb, wc = ww + weights[i], wa + x, wb + y, wc + z
            aa, ba, bb = aa + x * a[i], ba + y * a[i], bb + y * b[i]
            ca, cb, cc = ca + z * a[i], cb + z * b[i], cc + z * c[i]
        if row == 0:
            moments[0] += ww
        moments[at] += wa
        moments[at + stride] += wb
        moments[at + 2 * stride] += wc
        _add_tile(moments[at + row + 1 :], stride, (aa, 0.0, 0.0, ba, bb, 0.0, ca, cb, cc))
        for column in range(0, row, 3):
            d, e, f = columns[column], columns[column + 1], columns[column + 2]
            ad = ae = af = bd = be = bf = cd = ce = cf = 0.0
            for i in range(len(weights)):
                x, y, z = weights[i] * a[i], weights[i] * b[i], weights[i] * c[i]
                ad, ae, af = ad + x * d[i], ae + x * e[i], af + x * f[i]
                bd, be, bf = bd + y * d[i], be + y * e[i], bf + y * f[i]
                cd, ce, cf = cd + z * d[i], ce + z * e[i], cf + z * f[i]
            _add_tile(moments[at + column + 1 :], stride, (ad, ae, af, bd, be, bf, cd, ce, cf))


@scalar
def _add_tile(corner: Floats, stride: int, tile: tuple[float, ...]) -> None:
    for i in range(3):
        for j in range(3):
            corner[i * stride + j] += tile[3 * i + j]
