"""A model's answers for a file's rows."""

from typing import Any, NamedTuple

import numpy as np

from robmix._tables.inputs import Inputs
from robmix._tables.model import Model
from robmix._types import Bools


class Answer(NamedTuple):
    """Values for some of a table's rows."""

    rows: Bools
    values: Any

    def for_every_row(self) -> list[Any]:
        """With None where there is no value."""
        every = np.full(len(self.rows), None, dtype=object)
        every[self.rows] = self.values
        return every.tolist()


def by_component(name: str, rows: Bools, values: Any) -> dict[str, Answer]:
    return {f"{name}_{k}": Answer(rows, column) for k, column in enumerate(values.T)}


def answer(model: Model, given: Inputs, judged: Inputs | None) -> dict[str, Answer]:
    """The columns to add. `judged` are those of the `given` rows that have a response."""
    fit, X, means, last = model.fit, given.X, {}, {}
    rows: Any = given.rows
    if model.kind != "density":
        extras = {part: values for part, values in given.extras.items() if part != "trials"}
        means = {"prediction": Answer(rows, fit.predict(X, **extras))}
        means |= by_component("prediction", rows, fit.predict_components(X, **extras))
    elif model.design.keeps_gaps:
        filled = zip(model.design.terms, fit.impute(X).T, strict=True)
        last = {f"imputed_{name}": Answer(rows, column) for name, column in filled}
    if judged is None:
        return means
    rows = judged.rows
    if model.kind == "density":
        posterior, flags, chance = fit.posterior(X), fit.flag(X), fit.probability_of_outlier(X)
    else:
        verdict = fit.verdict(judged.X, judged.y, **judged.keywords)
        posterior, flags, chance = verdict.posterior.T, verdict.outliers, verdict.chance
        if fit.subjects is not None:
            last = {"wild_subject": Answer(rows, flags & ~verdict.wild_rows)}
    return {
        "component": Answer(rows, posterior.argmax(axis=1)),
        "outlier": Answer(rows, flags),
        **by_component("probability", rows, posterior),
        **means,
        "outlier_probability": Answer(rows, chance),
        **last,
    }
