"""The scikit-learn estimators: thin wrappers of each model's `fit.py`."""

from robmix._estimators.density import MixtureModel
from robmix._estimators.experts import MixtureOfExperts
from robmix._estimators.regression import MixtureRegression

__all__ = ["MixtureModel", "MixtureOfExperts", "MixtureRegression"]
