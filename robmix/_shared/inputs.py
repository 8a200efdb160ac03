"""Check what every fit is given, and put the data into standard units."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import Control
from robmix._engine.order import locate, rescale
from robmix._engine.threads import count_threads, map_chunks
from robmix._types import Floats, Ints

MAX_COMPONENTS = 100
MAX_STARTS = 100_000
# Sums of squares of values this many spreads out still fit a double. To a robust method it makes
# no difference whether an outlier is here or further.
CLIP = 1e100
_LOCATE_ROWS = 2048
_CACHED_CELLS = 65_536
_GOLDEN = (5**0.5 - 1) / 2
_MOST_WRITTEN_OUT = 2**40


class Standardised(NamedTuple):
    """Columns less their centre and over their spread, followed by the rows' weights."""

    data: Floats  # (m + 1 + spare, n)
    centre: Floats  # (m,)
    spread: Floats  # (m,)
    clipped: bool


def check_count(name: str, value: Any, most: int) -> int:
    """A whole number from 1 to `most`."""
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not whole or not 1 <= value <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)


def count_or_auto(name: str, value: Any, most: int) -> int | None:
    """None stands for "auto"."""
    return None if isinstance(value, str) and value == "auto" else check_count(name, value, most)


def check_control(tol: Any, max_iter: Any, n_jobs: Any, accelerate: bool = True) -> Control:
    real = type(tol) is float or isinstance(tol, Real)
    if not real or not 0 <= tol < np.inf:
        raise ValueError(f"tol must be zero or a positive number, not {tol!r}.")
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}.")
    steps = check_count("max_iter", max_iter, 10**9)
    return Control(
        float(tol), steps, count_threads(None if n_jobs is None else int(n_jobs)), accelerate
    )


def generator(random_state: Any) -> np.random.Generator:
    """A generator from a seed, a generator or a `RandomState`. None is seed 0, so runs repeat."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(0 if random_state is None else random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be None, a whole number from 0 up or a generator, "
            f"not {random_state!r}."
        ) from None


def lazy_generator(random_state: Any) -> Callable[[], np.random.Generator]:
    """A function that always returns one `generator`, and spares its seeding if never called."""
    made: list[np.random.Generator] = []

    def get() -> np.random.Generator:
        if not made:
            made.append(generator(random_state))
        return made[0]

    return get


def check_weights(sample_weight: Any, n: int) -> Floats | None:
    """Frequency weights: a row of weight 2 counts as two rows."""
    if sample_weight is None:
        return None
    weights = np.asarray(sample_weight, dtype=np.float64)
    if weights.ndim == 0:
        weights = np.full(n, weights)
    if weights.shape != (n,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but there are {n} rows.")
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        raise ValueError(
            f"sample_weight is {weights[bad[0]]} in row {bad[0]}; "
            "weights must be finite and not negative."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero; at least one weight must be non-zero.")
    return weights


def as_counts(weights: Floats) -> Floats:
    """The weights, scaled up if the positive ones average less than one: guards count in rows."""
    return weights / min(1.0, weights.sum() / np.count_nonzero(weights))


def spaced(n: int, most: int) -> Ints:
    """At most `most` of n row numbers, one from each run of equal length.

    Their places in the runs go by the golden ratio, so that they follow no period of the rows.
    """
    if (step := -(-n // most)) == 1:
        return np.arange(n)
    runs = np.arange(n // step)
    return runs * step + (runs * _GOLDEN % 1 * step).astype(np.int64)


def write_out(weights: Floats, most: int, rng: np.random.Generator | None = None) -> Ints:
    """Row numbers, each as often as its weight says, so that a row of weight 2 is two rows.

    Of more than `most`, a random sample; without `rng`, those that `spaced` takes.
    """
    edges = weights.cumsum() if np.count_nonzero(weights != 1) else None
    total = len(weights) if edges is None else min(round(edges[-1]), _MOST_WRITTEN_OUT)
    if rng is None or total <= most:
        drawn = spaced(total, most)
    else:
        drawn = np.sort(rng.choice(total, most, replace=False))
    return drawn if edges is None else edges.searchsorted((drawn + 0.5) * (edges[-1] / total))


def column_labels(names: Sequence[str] | None, p: int) -> list[str]:
    """How errors refer to the columns of X."""
    return [f"column {j} of X" if names is None else f'column "{names[j]}"' for j in range(p)]


def check_finite(columns: Iterable[Floats], labels: Sequence[str], on_nan: str = "") -> None:
    """Name the first NaN or infinity in `columns`, (m, n). `on_nan` is further advice."""
    for column, label in zip(columns, labels, strict=False):
        if np.count_nonzero(finite := np.isfinite(column)) < len(column):
            bad = np.flatnonzero(~finite)
            kind = "NaN" if np.isnan(column[bad[0]]) else "infinity"
            raise ValueError(
                f"{label[0].upper()}{label[1:]} contains {kind} in row {bad[0]} (counting from "
                f"0; {len(bad)} such in all). Drop those rows or fill them in."
                + on_nan
                * (kind == "NaN")
            )


def transpose(X: Floats, columns: Floats) -> None:
    """Copy X (n, p) to `columns` (p, n), as many rows at a time as stay in the cache."""
    step = 64 + _CACHED_CELLS // (X.shape[1] + 1)
    for at in range(0, len(X), step):
        columns[:, at : at + step] = X[at : at + step].T


def standardise(
    X: Any,
    y: Any,
    weights: Floats | None,
    labels: Sequence[str],
    *,
    centred: bool = True,
    threads: int = 1,
    spare: int = 0,
    on_nan: str = "",
) -> Standardised:
    """Copy X (n, p), and y (n,) unless it is None, to contiguous columns in standard units.

    Medians and median distances make every fit independent of the units and origin of each column,
    and keep one outlier from costing the other rows their digits. `labels` names the columns.
    `spare` more columns follow the weights, for the caller to fill.
    """
    (n, p), m = X.shape, X.shape[1] + (y is not None)
    data = np.empty((m + 1 + spare, n))

    def load(first: int, last: int) -> None:
        transpose(X[first:last], data[:p, first:last])
        if y is not None:
            data[p, first:last] = y[first:last]
        data[m, first:last] = 1.0 if weights is None else weights[first:last]

    map_chunks(load, n, threads)
    centre, spread = np.empty(m), np.empty(m)
    sample = data[:m]
    if weights is not None or n > _LOCATE_ROWS:
        sample = sample.take(write_out(data[m], _LOCATE_ROWS), axis=1)
    locate(sample, centred, centre, spread)
    if 0 in spread.tolist():
        check_finite(data[:m], labels, on_nan)
        _locate_tied(data, labels, centred, centre, spread)
    clipped = any(map_chunks(lambda a, b: rescale(data, a, b, centre, spread, CLIP), n, threads))
    if clipped:  # as is every NaN and infinity
        check_finite([*X.T] if y is None else [*X.T, y], labels, on_nan)
    return Standardised(data, centre, spread, clipped)


def _locate_tied(
    data: Floats, labels: Sequence[str], centred: bool, centre: Floats, spread: Floats
) -> None:
    """Look through all rows of the columns that did not vary in a sample."""
    for j in np.flatnonzero(spread == 0).tolist():
        locate(data[j : j + 1], centred, centre[j : j + 1], spread[j : j + 1])
        if spread[j] == 0:
            raise ValueError(
                f"{labels[j][0].upper()}{labels[j][1:]} is constant: it is {centre[j]:g} in every "
                "row, so nothing can be learnt from it."
            )
