"""Which columns of X the experts read, and which the gates."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from robmix._regression.fit import Settings
from robmix._regression.observed import Rows, refuse_rows
from robmix._regression.preparation import Form
from robmix._shared.inputs import column_labels


def check_features(setting: str, given: Any) -> tuple[int | str, ...] | None:
    if given is None:
        return None
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(one, str | Integral) and not isinstance(one, bool) for one in items):
        raise ValueError(f"{setting} must list columns by name or by position, not {given!r}.")
    return tuple(str(one) if isinstance(one, str) else int(one) for one in items)


def _positions(setting: str, given: Any, p: int, names: Sequence[str] | None) -> tuple[int, ...]:
    known: dict[int | str, int] = {j: j % p for j in range(-p, p)}
    known |= {name: j for j, name in enumerate(() if names is None else names)}
    for one in given or ():
        if one not in known:
            named = "has no names" if names is None else f"has {', '.join(map(repr, names))}"
            raise ValueError(
                f"{setting} has {one!r}, which is no column of X. That {named}, and its positions "
                f"are 0 to {p - 1}."
            )
    positions = tuple(range(p) if given is None else (known[one] for one in given))
    if len(set(positions)) < len(positions):
        raise ValueError(f"{setting} has a column twice: {list(given)}.")
    return positions


def choose_form(settings: Settings, rows: Rows, names: Sequence[str] | None) -> Form:
    """A subject has one gate, so with groups the default is the columns that never vary in one."""
    (experts, gates), p = settings.features, rows.X.shape[1]
    if experts is None and gates is None and rows.subjects is None:
        return Form(settings.family, settings.censored)
    columns = _positions("gate_features", gates, p, names)
    if rows.subjects is not None:
        firsts = np.unique(rows.subjects, return_index=True)[1]
        varies = rows.X[firsts][rows.subjects] != rows.X
        if gates is None and not (columns := tuple(j for j in columns if not varies[:, j].any())):
            raise ValueError(
                "With groups, the gates need a predictor that is constant within each subject, and "
                "X has none. Add one, or use MixtureRegression."
            )
        for j in columns:
            cause = f"The gates' {column_labels(names, p)[j]} changes within a subject"
            refuse_rows(
                varies[:, j],
                lambda _, cause=cause: cause,
                "A subject follows one line, so its gates' predictors must be constant: use the "
                "first value or the mean.",
            )
    own = None if experts is None else _positions("expert_features", experts, p, names)
    return Form(settings.family, settings.censored, own, columns)
