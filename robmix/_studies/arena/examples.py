"""A real example of counts and one of repeated measures. data/README.md has their sources."""

from typing import Any

import numpy as np
from numpy.random import Generator

from robmix._pipeline.layout import SHIPPED
from robmix._pipeline.sample import Sample


def example(rng: Generator, name: str) -> Sample:
    path = SHIPPED / "data" / f"{name}.csv"
    table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    if name == "epilepsy":
        return Sample(np.log(table["baseline"]), table["seizures"])
    return Sample(table["age"], table["distance"], groups=table["subject"])


def fitted_rows(fit: Any, sample: Sample) -> dict[str, Any]:
    return {"errors": fit.errors, "labels": fit.labels, "outliers": fit.outliers}
