"""The scales and the leverage weights that Dogru and Arslan's (2015) tables imply.

Their paper gives Huber's scale, equation (16). These replace it in any method that uses it.
"""

from functools import partial

import numpy as np
from numba.core import types

from robmix._engine.jit import address, caller, loop
from robmix._regression.fit import Settings
from robmix._regression.kernels.em import WEIGH, Steps, Tally
from robmix._regression.task import Task
from robmix._shared import mcd
from robmix._studies.common.authors import FLOOR, Quirk, with_solver, with_steps
from robmix._types import Floats
from robmix.methods._bisquare import scale_loss

_OWN = 3  # constants that are left to the method; the address of its step and a divisor follow

_weigh = caller(types.UniTuple(types.float64, 4), WEIGH)


def _with_scale(task: Task, steps: Steps, squares: bool) -> Steps:
    """The same weights, with the least-squares scale or else Bai, Yao and Boyer's (2012)."""
    if steps.likelihood:
        raise ValueError("quirks: only the M- and GM-estimators take another scale.")
    spent = (task.p + task.fit_intercept) / task.weights.sum()
    own = (*steps.constants, *[0.0] * _OWN)[:_OWN]
    constants = (*own, address(steps.weigh, WEIGH), 1 - spent if squares else 0.5)
    return steps._replace(weigh=_squares if squares else _bisquare, constants=constants)


@loop
def _squares(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    loss = 0.0
    for i in range(len(z)):
        loss += w[i] * z[i] * z[i]
    _weigh(int(constants[_OWN]), (z, memo, own, line, constants, w, count))
    return count, loss / constants[_OWN + 1], count, 0.0


@loop
def _bisquare(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    loss = scale_loss(z, w)
    _weigh(int(constants[_OWN]), (z, memo, own, line, constants, w, count))
    return count, loss / constants[_OWN + 1], count, 0.0


def _plain_mcd(settings: Settings, fraction: float) -> Settings:
    """The mean and covariance of the rows that the MCD on this share keeps, with no factor."""

    def weights(task: Task, rng: np.random.Generator) -> Floats:
        found = mcd.fast_mcd(task.predictors, rng, fraction=fraction)
        n = len(found.distances)
        factor = mcd.reweighted_factor(n, task.p, fraction) if found.kept < 1 else 1.0
        return settings.method._weights_at(found.distances * factor, task.p)

    return with_solver(settings, leverage_weights=settings.solver.leverage_weights and weights)


# The floor comes first, and so has the last of the constants.
QUIRKS = FLOOR | {
    "plain_mcd": Quirk(_plain_mcd, share=True),
    "squares_scale": Quirk(lambda old, _: with_steps(old, partial(_with_scale, squares=True))),
    "bisquare_scale": Quirk(lambda old, _: with_steps(old, partial(_with_scale, squares=False))),
}
