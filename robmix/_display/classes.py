"""The components against a column of known classes."""

from typing import NamedTuple

import numpy as np

from robmix._display.layout import Section
from robmix._tables.analysis import Analysis
from robmix._tables.cells import distinct
from robmix._types import Ints


class CrossTable(NamedTuple):
    column: str
    classes: list[str]
    counts: Ints  # (classes, K), outliers apart
    outliers: Ints  # (classes,)
    adjusted_rand_index: float  # with each outlier in its nearest component

    def section(self) -> Section:
        heading = [self.column, *map(str, range(self.counts.shape[1])), "outliers"]
        cells = np.column_stack([self.counts, self.outliers]).tolist()
        rows = [[name, *map(str, row)] for name, row in zip(self.classes, cells, strict=True)]
        remark = f"Adjusted Rand index: {self.adjusted_rand_index:z.3f} (1 is full agreement)."
        return Section("Known classes by component", [heading, *rows], [remark])


def cross_table(analysis: Analysis) -> CrossTable | None:
    """Rows without a class are not counted."""
    if analysis.known is None or analysis.table is None:
        return None
    (name, known), fit = analysis.known, analysis.fit
    cells, index = distinct(known)
    counts = np.zeros((len(cells), 2, len(fit.weights)), dtype=np.int64)
    np.add.at(counts, (index, fit.outliers.astype(int), fit.labels), 1)
    classes = analysis.table[name].in_order(list(filter(None, cells)))
    counts = counts[list(map(cells.index, classes))]
    return CrossTable(name, classes, counts[:, 0], counts[:, 1].sum(1), _rand(counts.sum(1)))


def _rand(table: Ints) -> float:
    """Hubert and Arabie (1985)."""
    parts = table, table.sum(0), table.sum(1), table.sum()
    both, one, other, every = (float(np.sum(part * (part - 1.0))) for part in parts)
    chance = one * other / max(every, 1)
    return (both - chance) / ((one + other) / 2 - chance) if one + other > 2 * chance else 1.0
