"""The three models by name, for the code that serves them all."""

from collections.abc import Callable
from typing import Any, NamedTuple

from robmix._density import inference as density_inference
from robmix._density.fit import fit_density
from robmix._density.result import DensityFit
from robmix._engine.ahead import compiling_ahead
from robmix._experts import inference as experts_inference
from robmix._experts.fit import fit_experts
from robmix._experts.result import ExpertsFit
from robmix._regression import inference as regression_inference
from robmix._regression.fit import fit_regression
from robmix._regression.result import RegressionFit


class Kind(NamedTuple):
    fit: Callable[..., Any]
    result: Any
    standard_errors: Callable[..., dict[str, Any]]


MODELS = {
    "regression": Kind(fit_regression, RegressionFit, regression_inference.standard_errors),
    "experts": Kind(fit_experts, ExpertsFit, experts_inference.standard_errors),
    "density": Kind(fit_density, DensityFit, density_inference.standard_errors),
}


def fit_model(kind: str, *data: Any, **keywords: Any) -> Any:
    """A user's fit. Unlike a job of the pipeline, it may take the other cores to compile."""
    method = keywords.get("method", "auto")
    named = str(getattr(method, "name", method)) != "auto"
    with compiling_ahead(kind + ", named" * named, keywords.get("n_jobs")):
        return MODELS[kind].fit(*data, **keywords)
