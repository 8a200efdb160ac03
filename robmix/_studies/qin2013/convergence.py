"""The speed of the plain iteration (Qin and Priebe, 2013, section 5.3)."""

from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.fit import fit_density, modules, prepare
from robmix._engine.em import Control
from robmix._types import Floats

__all__ = ["modules", "with_rate"]


def trace(X: Floats, **settings: Any) -> list[Components]:
    """A given start and every plain iterate from it, until the objective gains less than `tol`."""
    task, ((count,), _), method = prepare(X, None, None, **settings)
    if not isinstance(task.init, Components) or "auto" in (method.name, *vars(method).values()):
        raise ValueError("A trace needs a given init, and a method with nothing left to choose.")
    path, last, control = [task.init], -np.inf, task.control
    for _ in range(control.max_iter):
        step = task._replace(init=path[-1], control=Control(0.0, 1))
        run = method._density_solver().solve(step, count, method).run
        path.append(task.components(run.theta))
        if abs(run.objective - last) < control.tol:
            break
        last = run.objective
    return [mixture.rescaled(task.centre, task.spread) for mixture in path]


def with_rate(X: Floats, **settings: Any) -> dict[str, Any]:
    """An unaccelerated fit, and the length of its last step over that of the step before."""
    fit = fit_density(X, accelerate=False, **settings)
    last = trace(X, **settings | {"init": fit, "tol": 0.0, "max_iter": 2})
    points = [np.r_[at.weights[:-1], at.locations.ravel(), at.scatters.ravel()] for at in last]
    before, after = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return fit.record() | {"step_ratio": after / before}
