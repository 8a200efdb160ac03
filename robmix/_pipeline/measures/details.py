"""What reports show of a fitted mixture density besides its estimates."""

from typing import Any

from robmix._density.result import DensityFit
from robmix._pipeline.sample import Sample


def selection(fit: DensityFit, sample: Sample, of: str) -> dict[str, Any]:
    """The candidates for "n_components", "q" or "gamma", their criteria, and the choice."""
    criteria = fit.selection[of]
    chosen = len(fit.weights) if of == "n_components" else getattr(fit.method, of)
    return {"candidates": list(criteria), "criteria": list(criteria.values()), "chosen": chosen}


def assigned(fit: DensityFit, sample: Sample) -> dict[str, Any]:
    """The most probable component of each row."""
    return {"assigned": fit.labels}
