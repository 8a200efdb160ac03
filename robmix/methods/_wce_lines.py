"""The weighted complete estimating equations for lines (Sugasawa and Kobayashi, 2020, part 4)."""

from robmix._engine.elementary import exp
from robmix._engine.jit import loop
from robmix._regression.kernels.em import Tally
from robmix._types import Floats


@loop
def weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """The density to the power gamma, less the factor that cancels from every equation.

    The paper takes the bias correction from the denominator, which can then turn negative. Added to
    the numerator, it leaves the same equation to solve.
    """
    rate, mass, squares = -0.5 * constants[0], 0.0, 0.0
    for i in range(len(z)):
        w[i] *= exp(rate * z[i] * z[i])
        mass += w[i]
        squares += w[i] * z[i] * z[i]
    return mass, squares + constants[1] * count, mass, 0.0
