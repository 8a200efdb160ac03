"""Real data with known classes: the sets that ship with scikit-learn, and the banknotes."""

from typing import Any

import numpy as np
from numpy.random import Generator

from robmix._pipeline.sample import Sample

_DIGITS = {"digits 0 to 4": range(5), "digits 5 to 9": range(5, 10)}
_AXES = 10  # principal components of the digits, many of whose pixels never vary
_BOX = 5  # the width of the added outliers' box, in ranges of each column


def _load(name: str) -> tuple[Any, Any]:
    from sklearn import datasets  # a second's work, which planning should not pay

    if name not in _DIGITS:
        return getattr(datasets, f"load_{name.replace(' ', '_')}")(return_X_y=True)
    X, digit = datasets.load_digits(return_X_y=True)
    wanted = np.isin(digit, _DIGITS[name])
    X = X[wanted] - X[wanted].mean(axis=0)
    scores = X @ np.linalg.svd(X, full_matrices=False)[2][:_AXES].T
    return scores * np.sign(scores[0]), digit[wanted] - _DIGITS[name][0]


def labelled(rng: Generator, data: Sample, name: str, added: float = 0) -> Sample:
    """`data` holds the banknotes. Uniform outliers are `added`, as a share of the real rows."""
    X, classes = (data.X, data.component) if name == "banknotes" else _load(name)
    middle, reach = (X.max(axis=0) + X.min(axis=0)) / 2, _BOX * np.ptp(X, axis=0) / 2
    outliers = middle + reach * rng.uniform(-1, 1, (round(added * len(X)), X.shape[1]))
    component = np.concatenate([classes, np.full(len(outliers), -1)])
    truth = {"weights": np.bincount(classes) / len(X)}
    return Sample(np.vstack([X, outliers]), None, component, truth)
