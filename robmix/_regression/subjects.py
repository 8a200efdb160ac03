"""Subjects, whose rows all follow one line: Bayes' rule for them, and what a fit keeps of them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.threads import CHUNK
from robmix._regression.kernels.pooling import leave_out, pool
from robmix._shared.auto.kernels import to_posterior
from robmix._types import Bools, Floats, Ints

_FEWEST_ROWS = 30  # to which a subsample may cut a subject


class Subjects(NamedTuple):
    ids: tuple[Any, ...]  # (S,), sorted
    sizes: Floats  # (S,): their rows, by weight
    posterior: Floats  # (S, K), given that the subject follows a line
    wild_probability: Floats  # (S,): that it follows none
    wild: Bools  # (S,): it probably follows none, or most of its rows are flagged
    wild_rows: Floats  # (S,): the flagged rows of a subject that is not wild

    @property
    def labels(self) -> Ints:
        return self.posterior.argmax(axis=1)

    def find(self, ids: tuple[Any, ...]) -> Ints:
        """Their positions, or -1. The number 7 is the same subject as 7.0 and "7"."""
        known = {_key(one): at for at, one in enumerate(self.ids)}
        return np.array([known.get(_key(one), -1) for one in ids], dtype=np.int64)

    @staticmethod
    def joined(ids: tuple[Any, ...], parts: Sequence[Any]) -> "Subjects":
        """From those of successive runs of subjects."""
        fields = list(zip(*parts, strict=True))[1:]
        return parts[0] if len(parts) == 1 else Subjects(ids, *map(np.concatenate, fields))

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items()}

    @staticmethod
    def restore(stored: dict[str, Any], n_lines: int) -> "Subjects":
        ids, parts = tuple(stored["ids"]), dict[str, Any]()
        for name in Subjects._fields[1:]:
            part = parts[name] = np.array(stored[name], bool if name == "wild" else np.float64)
            shape = (len(ids), n_lines) if name == "posterior" else (len(ids),)
            if part.shape != shape or not (np.isfinite(part) & (part >= 0)).all():
                raise ValueError(f"the subjects' {name} has the wrong shape or an impossible value")
        if not np.allclose(parts["posterior"].sum(axis=1), 1):
            raise ValueError("a subject's probabilities do not sum to one")
        if not all(isinstance(one, str | int | float) for one in ids):
            raise ValueError("a subject's id is neither a number nor text")
        return Subjects(ids, **parts)


def _key(label: Any) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


class Pooled(NamedTuple):
    """The evidence on each subject's K lines and, last, on its being wild if it can be."""

    joint: Floats  # (K or K + 1, S): log(weight * density)
    terms: Floats  # (K or K + 1, n): the log density of each row, with wild rows allowed for
    subjects: Ints  # (n,)
    weights: Floats  # (n,)

    @staticmethod
    def of(
        densities: Floats,
        log_shares: Floats,
        background: Floats | None,
        wild_rows: float,
        subjects: Ints,
        weights: Floats,
    ) -> "Pooled":
        """densities: (K, n). log_shares: (K or K + 1, 1 or n), constant within a subject."""
        terms = densities
        if background is not None:
            if wild_rows:
                pair = np.empty((2, *terms.shape))
                pair[0], pair[1] = terms + math.log1p(-wild_rows), background + math.log(wild_rows)
                terms = to_posterior(pair.reshape(2, -1)).reshape(terms.shape)
            terms = np.vstack([terms, background])
        joint = np.empty((len(terms), subjects.max(initial=-1) + 1))
        pool(log_shares, terms, subjects, weights, joint)
        return Pooled(joint, terms, subjects, weights)

    def from_others(self, classes: int | None = None) -> Floats:
        """(classes, n): the log probabilities for each row's subject, from its other rows."""
        return leave_out(self.joint[:classes], *self[1:])


def first_rows(subjects: Any) -> Bools:
    """Marks where each subject begins, among rows that are in the order of their subjects."""
    firsts = np.empty(len(subjects), dtype=bool)
    firsts[:1], firsts[1:] = True, subjects[1:] != subjects[:-1]
    return firsts


def extents(subjects: Any) -> tuple[Ints, Ints]:
    """Where the subjects begin, and how many rows they have."""
    firsts = first_rows(subjects).nonzero()[0]
    return firsts, np.concatenate([firsts[1:], [len(subjects)]]) - firsts


def whole_chunks(subjects: Any) -> list[slice]:
    """Chunks of rows that split no subject. `subjects` must be rising."""
    edges = np.unique(subjects.searchsorted(subjects[::CHUNK])).tolist()
    return list(map(slice, edges, [*edges[1:], len(subjects)]))


def thin(subjects: Any, size: int, rng: np.random.Generator) -> Ints:
    """About `size` rows, in order. The longest subjects are cut before any is left out."""
    firsts, lengths = extents(subjects)
    ordered = np.sort(lengths)
    even = (size - ordered.cumsum() + ordered) // np.arange(len(ordered), 0, -1)
    most = max(int(even.max()), _FEWEST_ROWS)
    order = rng.permutation(len(firsts))
    chosen = order[: np.minimum(lengths[order], most).cumsum().searchsorted(size) + 1]
    parts = [
        first + (np.arange(length) if length <= most else rng.choice(length, most, replace=False))
        for first, length in zip(firsts[chosen].tolist(), lengths[chosen].tolist(), strict=True)
    ]
    return np.sort(np.concatenate(parts))
