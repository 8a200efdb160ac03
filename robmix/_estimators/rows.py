"""New rows as arrays, and the way from their answers back to the table that they came from."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from robmix._shared.inputs import check_finite, check_weights
from robmix._tables.design import Design
from robmix._tables.inputs import naming_rows, new_inputs, new_rows
from robmix._tables.table import Table, frame_table
from robmix._types import Bools, Floats


def warn(messages: Iterable[str], category: type[Warning] = UserWarning) -> None:
    """Each warning points to the caller's own line."""
    for message in messages:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("robmix."):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, category, stacklevel=level)


class Rows(NamedTuple):
    X: Floats
    y: Floats | None = None
    index: Any = None  # of the table, if they came from one
    used: Bools | None = None  # the table's rows that X holds, if not all
    extras: Mapping[str, Any] = {}  # each row's groups, offset and trials
    table: Table | None = None

    @property
    def data(self) -> tuple[Floats, ...]:
        return (self.X,) if self.y is None else (self.X, self.y)

    @property
    def n_given(self) -> int:
        return len(self.X if self.used is None else self.used)

    def _chosen(self, values: Floats) -> Floats:
        return values if self.used is None else values[self.used]

    def with_response(self, y: Any) -> "Rows":
        y = np.asarray(y, dtype=np.float64)
        if y.shape not in ((self.n_given,), (self.n_given, 1)):
            raise ValueError(f"y has shape {y.shape}, but X has {self.n_given} rows.")
        y = self._chosen(y.ravel())
        check_finite([y], ["the response y"])
        return self._replace(y=y)

    def with_extras(self, given: Mapping[str, Any]) -> "Rows":
        """Values for all the rows that were given, or one for them all."""
        extras = dict(self.extras)
        for name, values in given.items():
            if self.used is not None and np.ndim(values):
                if len(values) != self.n_given:
                    raise ValueError(f"{name} has {len(values)} values for {self.n_given} rows.")
                values = np.asarray(values, dtype=object)[self.used]
            extras[name] = values
        return self._replace(extras=extras)

    def ask(self, method: Callable[..., Any], *more: Any, **keywords: Any) -> Any:
        """What a method of the fit says of these rows."""
        with naming_rows(self.table, self.used):
            return method(*self.data, *more, **self.extras, **keywords)

    def weights(self, sample_weight: Any) -> Floats | None:
        """For a sum or a mean over the rows."""
        if not len(self.X):
            raise ValueError("No row of the table has all the values that the model needs.")
        weights = check_weights(sample_weight, self.n_given)
        return None if weights is None else self._chosen(weights)

    def answer(self, values: Any) -> Any:
        """For a table, a Series or DataFrame with its index; a row that was not used is empty."""
        if self.index is None:
            return values
        import pandas as pd

        whole = values
        if self.used is not None:
            whole = np.full((self.n_given, *values.shape[1:]), np.nan)
            whole[self.used] = values
        if values.ndim > 1:
            return pd.DataFrame(whole, self.index) if values.ndim == 2 else whole
        series = pd.Series(whole, self.index)
        nullable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind)
        return series.astype(nullable) if nullable and self.used is not None else series


def table_rows(fit: Any, design: Design, data: Any, unseen: str, parts: Sequence[str]) -> Rows:
    """With these `parts` of the formula from the table's own columns."""
    table = frame_table(data, [*design.parsed.columns(), *design.parsed.columns_of(*parts)])
    used, X = new_rows(design, table, unseen, parts)
    found = new_inputs(fit, design, table, used, X, parts)
    warn(table.notes)
    return Rows(X, found.y, table.lines, None if used.all() else used, found.extras, table)
