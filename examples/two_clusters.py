"""A new design: two Gaussian clusters, and outliers scattered over a square."""

import numpy as np


def draw(rng, n, outliers):
    weights, locations = [0.6, 0.4], np.array([[0.0, 0.0], [5.0, 2.0]])
    component = rng.choice(2, n, p=weights)
    X = locations[component] + rng.standard_normal((n, 2))
    X[:outliers] = rng.uniform(-25, 25, (outliers, 2))
    component[:outliers] = -1
    truth = {"weights": weights, "locations": locations, "scatters": [np.eye(2)] * 2}
    return {"X": X, "component": component, "truth": truth}
