"""From the user's rows to a task: the checks of their size and rank, and their standard units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import Control
from robmix._engine.linalg import moment_stride
from robmix._engine.order import locate
from robmix._engine.threads import map_chunks
from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import (
    AUXILIARY,
    CELL_SHIFT,
    CELL_WIDTH,
    OWN,
    RESPONSE,
    ROW_WEIGHT,
    SUBJECT,
    Steps,
    has_full_rank,
)
from robmix._regression.observed import Rows
from robmix._regression.responses import (
    Limits,
    bounds,
    check_combination,
    check_response,
    encode,
    measured,
    n_own,
    trials_of,
)
from robmix._regression.task import SUBSAMPLE_ROWS, GateColumns, Layout, Task
from robmix._shared.auto.ties import spread_kept
from robmix._shared.inputs import check_finite, column_labels, standardise, write_out
from robmix._types import Bools, Floats

MAX_PREDICTORS = 1000
_CENSORED_WIDTH = 2.5  # in standard units; a background around the limit has most of its tail there


class Form(NamedTuple):
    """What the rows mean to the model. The features are positions in X, and None is all."""

    family: str = "gaussian"
    censored: Limits | None = None
    expert_features: tuple[int, ...] | None = None
    gate_features: tuple[int, ...] | None = None  # None if the gates have the lines' predictors

    def labels(self, rows: Rows, names: Sequence[str] | None) -> tuple[list[str], list[str]]:
        """How errors refer to the lines' predictors, and to the gates' own."""
        every, own = column_labels(names, rows.X.shape[1]), self.expert_features
        gates = [every[j] for j in self.gate_features or ()]
        return every if own is None else [every[j] for j in own], gates


def check_rows(rows: Rows, form: Form, method: Any, names: Sequence[str] | None) -> None:
    """While the rows are still in the user's order, so that an error can name one."""
    arrays = {"groups": rows.subjects, "an offset": rows.offset, "trials": rows.trials}
    given = [name for name, array in arrays.items() if array is not None]
    if not given and form == Form() and rows.weights is None:
        return  # `standardise` will see them all
    check_combination(form.family, form.censored, method, *given)
    check_finite(rows.X.T, column_labels(names, rows.X.shape[1]))
    check_response(rows, form.family)
    low, high = bounds(form.censored)
    seen = rows if rows.weights is None else rows.take(rows.weights > 0)
    if not len(seen.y):
        return
    if form.censored and not ((low < seen.y) & (seen.y < high)).any():
        raise ValueError(f"Every response is at or beyond a limit of censored={form.censored}.")
    if form.family != "gaussian" and not np.count_nonzero(seen.y):
        raise ValueError("Every count is zero, so nothing can be learnt from the response.")
    if form.family == "binomial" and (seen.y == trials_of(seen)).all():
        raise ValueError("Every trial is a success, so nothing can be learnt from the response.")


def in_task_order(rows: Rows, used: Bools) -> Any:
    """The index of the rows that are `used`, with each subject's together."""
    order = rows.by_subject()
    return (
        order if np.count_nonzero(used) == len(used) else np.arange(len(used))[order][used[order]]
    )


def make_task(
    rows: Rows,
    form: Form,
    names: Sequence[str] | None,
    steps: Steps,
    n_lines: int,
    fit_intercept: bool,
    equal_scale: bool,
    control: Control,
    reach: float = 0.0,
) -> tuple[Task, bool]:
    """Standardise the data. Also says whether a value was so far out that it had to be clipped.

    `reach` is the width of a censored value's cell, if a fit has already fixed it.
    """
    shape = n_lines, fit_intercept, equal_scale, control
    if form != Form() or rows.subjects is not None or rows.offset is not None:
        return _with_layout(rows, form, names, shape, reach)
    labels = [*form.labels(rows, names)[0], "the response y"]
    standard = standardise(
        *rows[:3], labels, centred=fit_intercept, threads=control.threads, spare=steps.spare
    )
    task = Task(standard.data, standard.centre, standard.spread, *shape)
    if steps.gather is trimming.gather:
        task.auxiliary[:] = task.weights
    return task, standard.clipped


def _with_layout(
    rows: Rows, form: Form, names: Sequence[str] | None, shape: Any, reach: float
) -> tuple[Task, bool]:
    """Counts keep the units of their link, which are the same for all data."""
    (labels, gate_labels), weights, n = form.labels(rows, names), rows.weights, len(rows.y)
    own, gated, gates = form.expert_features, form.gate_features, None
    counts, centred, threads, p = form.family != "gaussian", shape[1], shape[3].threads, len(labels)
    data, centre, spread, clipped = standardise(
        rows.X if own is None else rows.X[:, list(own)],
        None if counts else measured(rows, form.censored),
        weights,
        [*labels, "the response y"],
        centred=centred,
        threads=threads,
        spare=OWN - AUXILIARY + n_own(form.family, form.censored) + len(gate_labels) + counts,
    )
    width, rest = (reach / spread[-1] or _CENSORED_WIDTH) if form.censored else 0.0, data[p:]

    def load(first: int, last: int) -> None:
        part, into = (
            rows if last - first == n else rows.take(slice(first, last)),
            rest[:, first:last],
        )
        coded = encode(part, form.family, form.censored, width)
        if counts:
            into[ROW_WEIGHT], into[RESPONSE] = into[RESPONSE], coded.working
        into[AUXILIARY], into[SUBJECT] = 0.0, 0.0 if part.subjects is None else part.subjects
        into[CELL_SHIFT], into[CELL_WIDTH], into[OWN : OWN + len(coded.own)] = coded[1:]

    map_chunks(load, n, threads)
    if counts:
        centre, spread = np.concatenate([centre, [0.0]]), np.concatenate([spread, [1.0]])
        some = rest[:1].take(write_out(rest[ROW_WEIGHT], SUBSAMPLE_ROWS), axis=1)
        locate(some, centred, centre[-1:], np.empty(1))
        rest[RESPONSE] -= centre[-1]
    if gated is not None:
        found = standardise(rows.X[:, list(gated)], None, weights, gate_labels, threads=threads)
        data[len(data) - len(gated) :], clipped = found.data[:-1], clipped or found.clipped
        unshared = [at for at, j in enumerate(gated) if own is not None and j not in own]
        gates = GateColumns(found.centre, found.spread, unshared)
    layout = Layout(form.family, float(width), rows.subjects is not None, gates)
    task = Task(data, centre, spread, *shape)._replace(layout=layout)
    if rows.subjects is not None:  # the longer the subjects, the fewer make a sound line
        task = task._replace(min_weight=task.min_weight * len(rows.ids) / n)
    return task, clipped


def untie(task: Task) -> None:
    """Spread the ties of a measured response, in place. Censored values are no ties."""
    exact = task.weights * (task.coded.width == 0) if task.n_own else task.weights
    spread_kept(task.data[: task.p + 1], exact, task.p)


def check_size(n: int, p: int, n_lines: int, fit_intercept: bool, what: str = "") -> None:
    if p > MAX_PREDICTORS:
        raise ValueError(f"X has {p:,} columns, and the limit is {MAX_PREDICTORS:,}.")
    fewest = max(2, n_lines * (p + fit_intercept))
    if n < fewest:
        raise ValueError(
            f"Too few rows{what}: n_samples={n}, but {n_lines} line(s) on {p} predictor(s) need "
            f"at least {fewest}. Use fewer components or fewer predictors."
        )


def check_rank(predictors: Floats, centred: bool, labels: Sequence[str], what: str = "") -> None:
    """Name the first predictor that is a linear combination of those before it."""
    if full_rank(predictors[:, :SUBSAMPLE_ROWS], centred) or full_rank(predictors, centred):
        return
    first = next(j for j in range(len(predictors)) if not full_rank(predictors[: j + 1], centred))
    raise ValueError(
        f"The predictors are collinear{what}: {labels[first]} is constant or a linear combination "
        f"of the columns before it{' and the intercept' if centred else ''}. Leave it out."
    )


def full_rank(predictors: Floats, fit_intercept: bool) -> bool:
    """Whether the columns, (p, n), determine a line."""
    if not len(predictors):
        return True
    columns = np.ascontiguousarray(predictors)
    return has_full_rank(columns, fit_intercept, moment_stride(len(columns)))
