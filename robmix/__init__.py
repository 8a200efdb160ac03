"""Robust mixture models: regression, density estimation and experts."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robmix._estimators.density import MixtureModel
    from robmix._estimators.experts import MixtureOfExperts
    from robmix._estimators.regression import MixtureRegression
    from robmix._estimators.tables import cluster, fit, load, read_table

__version__ = "0.2.0"
__all__ = [
    "MixtureModel",
    "MixtureOfExperts",
    "MixtureRegression",
    "cluster",
    "fit",
    "load",
    "read_table",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'robmix' has no attribute {name!r}")
    # On first use, so that the pipeline's fit jobs never import scikit-learn.
    import robmix._estimators

    return getattr(robmix._estimators, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
