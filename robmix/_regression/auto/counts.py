"""The default for counts. Its forms are the plain family and the overdispersed one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._regression.auto.lines import Form, Lines, Peak, best_of
from robmix._regression.kernels.em import LOG_DF
from robmix._regression.responses import OVERDISPERSED, START_SIZE
from robmix._regression.result import name_form
from robmix._shared.auto import tuning
from robmix._types import Floats

_LOG_LARGEST_START = math.log(200)  # from a larger size, the first steps gain too little to go on
_USUAL = 0.1  # a variance of the log mean by which no line of counts is wide


class CountLines(Lines):
    """A form's df only says whether it is overdispersed. The lines estimate their own sizes."""

    beliefs = tuning.COUNTS
    start_df = START_SIZE

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        scales = 1 if equal_scale else count
        return super().n_parameters(count, None, equal_scale) - scales * (df is None)

    def name(self, peak: Peak) -> str:
        return name_form(self.steps(peak.df).errors, len(peak.theta), peak.equal_scale)

    def log_spreads(self, theta: Floats, df: float | None) -> Floats:
        """Low counts are wide on a log scale, which says nothing against their line."""
        return np.log((df is not None) * np.exp(-theta[..., LOG_DF]) + _USUAL) / 2

    def group_spread(self, spread: float) -> Any:
        return math.log(spread**2 + _USUAL) / 2

    def into_form(self, starts: Floats, df: float | None, equal_scale: bool) -> None:
        sizes = np.minimum(starts[..., LOG_DF], _LOG_LARGEST_START)
        starts[..., LOG_DF] = sizes.mean(axis=-1, keepdims=True) if equal_scale else sizes

    def first_forms(self, scales: Sequence[bool]) -> list[Form]:
        plain = self.task.layout.family in OVERDISPERSED
        return [*[(None, scales[0])] * plain, (START_SIZE, scales[0])]

    def all_forms(self, peak: Peak, scales: Sequence[bool]) -> list[Peak]:
        found = [peak]
        for form in *self.first_forms(scales), *[(START_SIZE, False)] * (len(scales) > 1):
            if form != (peak.df, peak.equal_scale):
                found.append(self.peak(best_of(*found).theta[None], *form))
        return found
