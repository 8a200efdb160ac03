"""A density mixture to be fitted, in standard units, and the engine's problem for it."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from robmix._density.background import Background
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES, kernels_of
from robmix._density.forms import FORMS
from robmix._density.kernels.em import gather, update
from robmix._density.kernels.forms import pool
from robmix._density.kernels.layout import (
    BACKGROUND_DENSITY,
    COLLECT_TYPES,
    CONSTRAIN_TYPES,
    DF_RANGE,
    DIAGONAL,
    HEAD,
    LOCATION,
    MOMENTS,
    OWN,
    POOL_TYPES,
    REFIT_TYPES,
    ROW_WEIGHT,
    WEIGH_TYPES,
    WHITE,
)
from robmix._density.kernels.ratio import constrain
from robmix._density.missing import (
    ON_NAN,
    check_cells,
    fitted_rows,
    observed_weights,
    standardise_observed,
)
from robmix._engine.em import Control, Problem, Run
from robmix._engine.jit import address
from robmix._engine.linalg import moment_stride
from robmix._shared.auto.decide import Decision
from robmix._shared.inputs import as_counts, check_finite, check_weights, column_labels, standardise
from robmix._types import Floats

MOST_CHOSEN = 20
_MOST_DENSE = 100  # columns
_COLLINEAR = 1e-12  # the share of a column's variance that the earlier ones leave
_TELLING = 20  # complete rows, beyond two for each column


@cache
def _steps(kernels: Any, constrained: bool) -> tuple[int, int, int, int]:
    return (
        address(kernels.weigh, WEIGH_TYPES),
        address(kernels.collect, COLLECT_TYPES),
        address(kernels.refit, REFIT_TYPES),
        address(constrain, CONSTRAIN_TYPES) if constrained else 0,
    )


class Task(NamedTuple):
    """What every method is given."""

    family: str
    df: float | None  # None: estimate it
    ratio: float | None
    data: Floats  # (p + 2, n): the columns, the rows' weights, and room for a background
    centre: Floats
    spread: Floats
    labels: Sequence[str]
    control: Control = Control()
    init: Any = "auto"  # or "robust", or `Components` in standard units
    n_init: int | None = None
    random_state: Any = None
    form: str = "full"  # "auto" until a method has chosen
    prior: tuple[float, ...] = ()  # the imagined rows of each scatter, and their variances (p)
    least_df: float = DF_RANGE[0]
    gaps: bool = False  # whether cells are missing; they are NaN

    @property
    def dimension(self) -> int:
        return len(self.centre)

    @property
    def X(self) -> Floats:
        return self.data[: self.dimension].T

    @property
    def weights(self) -> Floats:
        return self.data[self.dimension + ROW_WEIGHT]

    @property
    def background(self) -> Floats:
        """Each row's log density under it."""
        return self.data[self.dimension + BACKGROUND_DENSITY]

    def standard(self, mixture: Any) -> Any:
        """`Components` or a `Background`, from the data's units to the standard ones."""
        return mixture.rescaled(-self.centre / self.spread, 1 / self.spread)

    def components(self, theta: Floats) -> Components:
        p = self.dimension
        return Components(
            self.family, theta[:-1].reshape(-1, LOCATION + (2 + (1 if theta[DIAGONAL] else p)) * p)
        )

    def n_parameters(self, count: int) -> int:
        p, family = self.dimension, FAMILIES[self.family]
        own = p * (1 + family.skewed) + (family.tailed and self.df is None)
        return count * (1 + own) - 1 + FORMS[self.form].n_parameters(count, p)

    def problem(
        self,
        count: int,
        *,
        kernels: Any = None,
        power: float = 0.0,
        gamma: float = 0.0,
        background: bool = False,
        fewest: float = 1.0,
    ) -> Problem:
        """EM for `count` components. A run fails when one holds no more than `fewest` rows."""
        p = self.dimension
        steps = _steps(kernels or kernels_of(self.family, self.gaps), self.ratio is not None)
        diagonal, sharing = FORMS[self.form]
        pooled = address(pool, POOL_TYPES) if sharing != OWN or self.prior else 0
        sizes = np.array((count, p, *steps, background, pooled), dtype=np.int64)
        own = power, gamma, self.df is None, self.ratio or 0.0, fewest, self.least_df, sharing
        constants = np.array(own + (self.prior or (0.0, *[1.0] * p)))
        n_sums = HEAD + count * (MOMENTS + (1 + 2 * p if diagonal else moment_stride(p + 1) ** 2))
        n_work = 3 + count * (1 + WHITE + p * (1 + self.gaps))
        return Problem(gather, update, self.data, sizes, constants, n_sums, n_work, gamma == 0)


class Solution(NamedTuple):
    """What a method returns, in standard units."""

    run: Run
    method: Any  # with any "auto" constant replaced by the one chosen
    selection: Any = None  # for each thing chosen, the criterion of each candidate
    task: Task | None = None  # that of `run`, where the method chose its family and form
    background: Background | None = None
    decision: Decision | None = None  # the default's


def to_theta(mixture: Components, noise: float = 0.0) -> Floats:
    theta = np.empty(mixture.table.size + 1)
    theta[:-1], theta[-1] = mixture.table.ravel(), noise
    return theta


def load(
    X: Floats,
    sample_weight: Any,
    family: str,
    same_units: bool,
    names: Sequence[str] | None = None,
    threads: int = 1,
    gaps: bool = False,
) -> tuple[Floats, Floats, Floats, Sequence[str]]:
    """A task's data, centre, spread and labels. Rows of weight zero are left out.

    With `same_units` all columns are divided by one number, which keeps ratios of eigenvalues.
    With `gaps` cells may be missing, and the rows are those of `fitted_rows`.
    """
    if X.ndim != 2 or X.size == 0:
        raise ValueError(f"X must have rows and columns, but its shape is {X.shape}.")
    labels, weights = column_labels(names, X.shape[1]), check_weights(sample_weight, len(X))
    if family == "gamma":
        _check_positive(X, labels)
    if gaps:
        check_cells(X, labels)
        rows = fitted_rows(X, weights := observed_weights(X, weights), threads)
        weights = None if weights is None else weights[rows]
    elif weights is not None and not weights.all():
        check_finite(X.T, labels, ON_NAN)  # so that an error counts rows as the caller does
        X, weights = X[weights > 0], weights[weights > 0]
    weights = None if weights is None else as_counts(weights)
    if len(rows if gaps else X) == 1:
        raise ValueError("X has 1 sample; a density needs more rows than that.")
    if gaps:
        data, centre, spread = standardise_observed(X, rows, weights, labels, threads)
    else:
        options: Any = {"centred": family != "gamma", "threads": threads, "on_nan": ON_NAN}
        data, centre, spread, _ = standardise(X, None, weights, labels, spare=1, **options)
    for label, width in zip(labels, spread.tolist(), strict=True):
        if not 1e-140 < width < 1e140:
            raise ValueError(
                f"The spread of {label} is {width:.1e}, whose square a floating-point number "
                "cannot hold. Rescale the column."
            )
    if same_units:
        common = np.exp(np.log(spread).mean())
        data[:-2] *= (spread / common)[:, None]
        spread = np.full_like(spread, common)
    return data, centre, spread, labels


def _check_positive(X: Floats, labels: Sequence[str]) -> None:
    if X.shape[1] != 1:
        raise ValueError(f"The gamma family takes one column, but X has {X.shape[1]}.")
    if X.min() <= 0:
        bad = np.flatnonzero(X <= 0)
        raise ValueError(
            f"The gamma family needs positive values, but {labels[0]} is {X[bad[0], 0]:g} in row "
            f"{bad[0]} (counting from 0; {len(bad)} such in all). Drop them or use another family."
        )


def allows_dense(task: Task) -> bool:
    """Whether a choice of forms includes those that are not diagonal."""
    return task.dimension <= _MOST_DENSE and task.weights.sum() > 2 * task.dimension


def check_rank(task: Task, count: int) -> None:
    """Name the cause if the rows are too few or too flat for any fit to exist."""
    for rows in (task.X[: 50 * count], task.X):
        keys = (np.nan_to_num(rows) if task.gaps else rows) @ np.cos(np.arange(task.dimension))
        if (distinct := len(np.unique(keys))) > count:
            break
    else:
        raise ValueError(
            f"X has only {distinct} distinct points, which is too few for {count} "
            f"component{'s' * (count > 1)}. Ask for fewer components than there are distinct rows."
        )
    if task.form != "auto" and FORMS[task.form].diagonal:
        return
    if (task.form == "auto" and not allows_dense(task)) or (flat := _collinear(task)) is None:
        return
    label = task.labels[flat]
    raise ValueError(
        f"{label[0].upper()}{label[1:]} is collinear with the columns before it, so the rows lie "
        "in a plane and have no density. Drop that column, or use a diagonal covariance_type."
    )


def _collinear(task: Task) -> int | None:
    """The first column that is a linear function of those before it, in the complete rows."""
    found = None
    for rows in (task.X.T[:, :2000], task.X.T):
        if task.gaps:
            rows = rows[:, ~np.isnan(rows).any(axis=0)]
            # A few complete rows may lie in a plane by chance.
            if rows.shape[1] < _TELLING + 2 * task.dimension or not np.ptp(rows, axis=1).all():
                continue
        # Scaling each row down keeps linear relations, and stops one outlier from faking one.
        design = np.vstack([np.ones(rows.shape[1]), rows]) / (1 + abs(rows).max(axis=0))
        left = np.diagonal(np.linalg.qr(design.T, mode="r")) ** 2
        flat = np.flatnonzero(left <= _COLLINEAR * (design**2).sum(axis=1)[: len(left)])
        if not len(flat):
            return None
        found = int(flat[0]) - 1
    return found
