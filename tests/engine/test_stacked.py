"""Many data sets in one call."""

import numpy as np

from robmix._density.fit import prepare
from robmix._density.task import to_theta
from robmix._engine.em import Control, run_em
from robmix._engine.stacked import run_each, stacked


def test_each_start_ends_where_it_does_on_its_own_data():
    rng, init = np.random.default_rng(0), {"locations": [[0, 0], [4, 4]]}
    samples = rng.normal(size=(3, 300, 2)) + 4 * rng.integers(2, size=(3, 300, 1))
    tasks = [prepare(X, None, None, method="mle", init=init)[0] for X in samples]
    starts, control = np.array([to_theta(task.init) for task in tasks]), Control(0.0, 5)
    together = stacked(tasks[0].problem(2), np.array([task.data for task in tasks]))
    runs = run_each(together, starts, control)
    for at, task in enumerate(tasks):
        alone = run_em(task.problem(2), starts[at], control)
        np.testing.assert_allclose(runs.theta[at], alone.theta[0], rtol=1e-12)
