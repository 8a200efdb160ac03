"""What a table of one fit reports besides the estimates."""

from typing import Any

from robmix._pipeline.sample import Sample
from robmix._regression.inference import standard_errors
from robmix._regression.result import RegressionFit


def inference(fit: RegressionFit, sample: Sample) -> dict[str, Any]:
    if sample.y is None:
        raise ValueError("standard errors of a regression need a response")
    errors = standard_errors(fit, sample.X, sample.y)
    return {
        **{f"se_{name}": value for name, value in errors.items()},
        "complete_log_likelihood": fit.complete_log_likelihood,
        "icl": fit.icl,
    }
