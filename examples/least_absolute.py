"""A new method: assign each row to its nearest line, and refit by least absolute deviations."""

import numpy as np


def fit(X, y, n_components=2, n_init=10, n_steps=20, random_state=None):
    rng = np.random.default_rng(random_state)
    design = np.column_stack([np.ones(len(y)), X])
    best_loss = np.inf
    for _ in range(n_init):
        subsets = rng.choice(len(y), (n_components, design.shape[1]), replace=False)
        lines = np.array([np.linalg.lstsq(design[rows], y[rows])[0] for rows in subsets])
        for _ in range(n_steps):
            distances = np.abs(y - lines @ design.T)
            members = distances.argmin(axis=0) == np.arange(n_components)[:, None]
            roots = members / np.sqrt(np.maximum(distances, 0.01 * np.median(distances)))
            lines = np.array([np.linalg.lstsq(design * r[:, None], y * r)[0] for r in roots])
        loss = np.abs(y - lines @ design.T).min(axis=0).sum()
        if loss < best_loss:
            best_loss = loss
            best = {"weights": members.mean(axis=1), "intercept": lines[:, 0], "coef": lines[:, 1:]}
    return best
