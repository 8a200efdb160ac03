"""The user's rows, with what is known of each besides X and y."""

from typing import Any, NamedTuple

import numpy as np

from robmix._engine.threads import CHUNK, parallel_map
from robmix._regression.kernels.pooling import order_by_subject
from robmix._regression.subjects import extents, whole_chunks
from robmix._shared.inputs import as_counts, check_finite, check_weights
from robmix._types import Floats, Ints


class Rows(NamedTuple):
    X: Floats  # (n, p)
    y: Any  # (n,), or None where only X is known
    weights: Floats | None = None
    subjects: Ints | None = None  # each row's position in `ids`
    offset: Floats | None = None
    trials: Floats | None = None
    ids: tuple[Any, ...] = ()

    @staticmethod
    def of(
        X: Floats,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> "Rows":
        n = len(X)
        ids, subjects = ((), None) if groups is None else _read_groups(groups, n)
        offset, trials = _numbers(offset, "offset", n), _numbers(trials, "trials", n)
        if trials is not None:
            check_whole(trials, "trials")
        return Rows(X, y, check_weights(sample_weight, n), subjects, offset, trials, ids)

    def take(self, index: Any, threads: int = 1) -> "Rows":
        """Those of a slice, a mask or row numbers."""
        numbered = not isinstance(index, slice) and index.dtype != bool

        def of(part: Any) -> Any:  # `take` is the faster, unless it must first copy `part`
            if numbered and part is not None and part.flags.c_contiguous:
                return part.take(index, axis=0)
            return None if part is None else part[index]

        return Rows._make([*parallel_map(of, self[:-1], threads if numbered else 1), self.ids])

    def by_subject(self) -> Any:
        """The index that brings each subject's rows together; a slice if they are in order."""
        if self.subjects is None or _rising(self.subjects):
            return slice(None)
        order_by_subject(self.subjects, len(self.ids), order := np.empty_like(self.subjects))
        return order

    def pieces(self) -> list[Any]:
        """The indices of successive chunks of rows, or of whole subjects."""
        if (n := len(self.X)) <= CHUNK:
            return [slice(None)]
        if self.subjects is None:
            return [slice(at, at + CHUNK) for at in range(0, n, CHUNK)]
        spans = whole_chunks(self.subjects[order := self.by_subject()])
        return spans if isinstance(order, slice) else [order[at] for at in spans]

    def piece(self, index: Any) -> "Rows":
        """One of the `pieces`, with its subjects counted from zero."""
        part = self.take(index)
        if part.subjects is None:
            return part
        first, last = part.subjects.min(), part.subjects.max()
        return part._replace(subjects=part.subjects - first, ids=self.ids[first : last + 1])

    def counted(self) -> "Rows":
        return self if self.weights is None else self._replace(weights=as_counts(self.weights))


def _numbers(given: Any, name: str, n: int) -> Floats | None:
    if given is None:
        return None
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, one for each row.") from None
    values = _column(np.full(n, values) if values.ndim == 0 else values, name, n)
    check_finite([values], [f"the {name}" if name == "offset" else "the number of trials"])
    return values


def _column(values: Any, name: str, n: int) -> Any:
    if values.shape not in ((n,), (n, 1)):
        raise ValueError(f"{name} has shape {values.shape}, but there are {n} rows.")
    return values.reshape(n)


def refuse_rows(bad: Any, what: Any, advice: str) -> None:
    """Name the first row of the mask `bad`. `what(row)` says what it holds."""
    if np.count_nonzero(bad):
        row = int(bad.argmax())
        raise ValueError(
            f"{what(row)} in row {row} (counting from 0; {bad.sum()} such in all). {advice}"
        )


def check_whole(values: Floats, label: str, advice: str = "") -> None:
    refuse_rows(
        (values < 0) | (values != np.rint(values)),
        lambda row: f"{label} is {values[row]:.15g}",
        f"Counts are whole numbers, and not negative. {advice}".strip(),
    )


def _is_missing(label: Any) -> bool:
    try:
        return bool(label is None or label != label or label == "")
    except TypeError:  # pandas' NA is neither equal nor unequal
        return True


def group_labels(groups: Any, n: int) -> Any:
    """(n,): numbers if all are, and else text."""
    values = np.asarray(groups, dtype=None if hasattr(groups, "dtype") else object)
    values = _column(values, "groups", n)
    if values.dtype.kind in "iu":
        return values
    if values.dtype.kind in "fbM":
        missing = ~np.isfinite(values)
    else:
        missing = np.fromiter(map(_is_missing, values.tolist()), bool, n)
    refuse_rows(missing, lambda _: "The group is missing", "Give every row one, or drop the row.")
    if values.dtype == object:
        values = np.array(values.tolist())
    if values.dtype.kind not in "iuf":
        values = values.astype(str)
    if values.ndim != 1:
        raise ValueError("groups must hold one number or name for each row.")
    return values


def _rising(values: Any) -> bool:
    return not np.count_nonzero(values[1:] < values[:-1])


def _read_groups(groups: Any, n: int) -> tuple[tuple[Any, ...], Ints]:
    """The sorted labels, and each row's place in them."""
    if _rising(values := group_labels(groups, n)):
        firsts, lengths = extents(values)
        return tuple(values[firsts].tolist()), np.arange(len(firsts)).repeat(lengths)
    if values.dtype.kind == "i" and int(values.max()) - (low := int(values.min())) < n:
        present = np.bincount(places := values.astype(np.int64) - low) > 0  # no need to sort
        return tuple((present.nonzero()[0] + low).tolist()), (present.cumsum() - 1)[places]
    ids, subjects = np.unique(values, return_inverse=True)
    return tuple(ids.tolist()), subjects
