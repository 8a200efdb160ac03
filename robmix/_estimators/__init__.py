"""The scikit-learn estimators, which wrap each model's `fit.py`, and the calls that take tables."""

from robmix._estimators.density import MixtureModel
from robmix._estimators.experts import MixtureOfExperts
from robmix._estimators.regression import MixtureRegression
from robmix._estimators.tables import cluster, fit, load, read_table

__all__ = [
    "MixtureModel",
    "MixtureOfExperts",
    "MixtureRegression",
    "cluster",
    "fit",
    "load",
    "read_table",
]
