"""Eigenvalues of small scatters, and where to truncate them so that their ratio is bounded.

The truncation is the one that costs least likelihood (Fritz, Garcia-Escudero and Mayo-Iscar, 2013).
"""

import math

from robmix._engine.jit import loop
from robmix._engine.linalg import dot
from robmix._types import Floats


@loop
def orthogonalise(axes: Floats, p: int) -> None:
    """Rotate the rows of `axes` (p * p,) until they are orthogonal (one-sided Jacobi)."""
    for _ in range(30):
        settled = True
        for j in range(p):
            for k in range(j):
                a, b = axes[j * p : (j + 1) * p], axes[k * p : (k + 1) * p]
                aa, bb, ab = dot(a, a), dot(b, b), dot(a, b)
                if ab * ab > 1e-28 * aa * bb:
                    settled = False
                    half = 0.5 * (bb - aa) / ab
                    tangent = math.copysign(1.0, half) / (abs(half) + math.sqrt(1.0 + half * half))
                    cosine = 1.0 / math.sqrt(1.0 + tangent * tangent)
                    for i in range(p):
                        a[i], b[i] = (
                            cosine * (a[i] - tangent * b[i]),
                            cosine * (b[i] + tangent * a[i]),
                        )
        if settled:
            return


@loop
def ratio_floor(values: Floats, weights: Floats, ratio: float, low: float, high: float) -> float:
    """The lower end of the eigenvalues: where those raised to it balance those cut down."""
    for _ in range(60):
        middle, balance = math.sqrt(low) * math.sqrt(high), 0.0
        for j in range(len(values)):
            raised, cut = max(middle - values[j], 0.0), max(values[j] / ratio - middle, 0.0)
            balance += weights[j] * (raised - cut)
        low, high = (low, middle) if balance > 0.0 else (middle, high)
    return high
