"""Robust mixture models: regression, density estimation and experts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robmix._estimators.density import MixtureModel
    from robmix._estimators.experts import MixtureOfExperts
    from robmix._estimators.regression import MixtureRegression

__version__ = "0.1.0"
__all__ = ["MixtureModel", "MixtureOfExperts", "MixtureRegression"]

# Loaded on first use, so that the pipeline's fit jobs never import scikit-learn.
_MODULES = {
    "MixtureModel": "density",
    "MixtureOfExperts": "experts",
    "MixtureRegression": "regression",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'robmix' has no attribute {name!r}")
    return getattr(import_module(f"robmix._estimators.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
