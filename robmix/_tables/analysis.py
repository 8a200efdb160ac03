"""A fit with all that it was fitted to: what the estimators and the command line both show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from robmix._engine.threads import count_threads
from robmix._models import fit_model
from robmix._regression.forecast import Precision
from robmix._tables.inputs import Inputs, in_table, naming_rows
from robmix._tables.model import Model
from robmix._tables.statistics import measure


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(Inputs):
    fit: Any
    seed: Any = None
    threads: int = 1
    wording: Callable[[str], str] = str  # puts advice into the words of the interface in use

    @property
    def kind(self) -> str:
        return self.fit.model

    @property
    def names(self) -> list[str]:
        return self.design.terms

    @property
    def response(self) -> str:
        return self.design.parsed.response.label()

    @property
    def candidates(self) -> tuple[dict[str, Any], ...]:
        """A fit that had no rival is its own only candidate."""
        return self.fit.candidates or (self.fit.as_candidate(self.X, self.sample_weight),)

    @property
    def places(self) -> tuple[str, Any]:
        """What the user calls a row, and the number or label of each that was fitted."""
        if self.table is None:
            return "row", np.arange(len(self.X))
        return self.table.unit, self.table.lines[self.rows]

    def worded(self, message: str) -> str:
        """A message of the library, with rows named as the table names them."""
        return self.wording(in_table(message, self.table, self.rows))

    @cached_property
    def precision(self) -> Precision | None:
        if self.y is None:
            return None
        return Precision.of(self.fit, self.X, self.y, self.counts, **self.extras)

    @cached_property
    def model(self) -> Model:
        """What a summary shows. This computes the standard errors."""
        fit, statistics = (
            replace(self.fit, candidates=self.candidates),
            measure(self.fit, self, self.threads),
        )
        return Model(fit, self.design, self.table is not None, statistics)


def analyse(inputs: Inputs, kind: str, settings: dict[str, Any], **more: Any) -> Analysis:
    """Fit the model of this kind to a table's inputs. `more` are further fields of the result."""
    with naming_rows(inputs.table, inputs.rows):
        fit = fit_model(kind, *inputs.data, **inputs.per_row, names=inputs.design.terms, **settings)
    seed, threads = settings.get("random_state"), count_threads(settings.get("n_jobs"))
    return Analysis(**vars(inputs), fit=fit, seed=seed, threads=threads, **more)
