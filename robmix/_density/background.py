"""The fixed density that takes the rows which no cluster explains."""

import math
from typing import Any, NamedTuple

import numpy as np

from robmix._density.components import Components
from robmix._shared.groups import BACKGROUND_DF, FAR_SHARE
from robmix._types import Floats

_FLAT = 300.0  # in its own widths


class Background(NamedTuple):
    """A wide t around all the data. In models of format 1 it is mixed with clumps of outliers."""

    wide: Components
    clumps: Components | None = None
    share: float = 0.0  # the clumps' part

    @property
    def floor(self) -> Floats:
        """The least log density, so that no heavy-tailed cluster gains by an absurd value."""
        wide = self.wide
        if wide.diagonal:  # no cluster's tails outlast its own
            return np.array(-np.inf)
        return wide.log_density(wide.locations + _FLAT * wide.factors[:, :, 0])

    def log_density(self, X: Floats) -> Floats:
        wide = np.maximum(self.wide.log_density(X), self.floor)
        if self.clumps is None:
            return wide
        clumps = math.log(self.share) + self.clumps.log_density(X)
        return np.logaddexp(math.log1p(-self.share) + wide, clumps)

    def rescaled(self, shift: Floats, scale: Floats) -> "Background":
        clumps = self.clumps and self.clumps.rescaled(shift, scale)
        return Background(self.wide.rescaled(shift, scale), clumps, self.share)

    def to_dict(self) -> dict[str, Any]:
        clumps = self.clumps and self.clumps.to_dict()
        return {"wide": self.wide.to_dict(), "clumps": clumps, "share": self.share}

    @staticmethod
    def restore(stored: dict[str, Any]) -> "Background":
        clumps = Components.restore(stored["clumps"]) if stored["clumps"] else None
        if clumps and not 0 < stored["share"] < 1:
            raise ValueError("the share of the clumps must be between 0 and 1.")
        return Background(Components.restore(stored["wide"]), clumps, float(stored["share"]))


def around(shares: Floats, centres: Floats, widths: Floats) -> Background:
    """The default's `background_density`."""
    weights = np.outer(shares, [1 - FAR_SHARE, FAR_SHARE]).ravel()
    parts = weights, centres.repeat(2, axis=0), widths.repeat(2, axis=0)
    tails = np.tile(1 / np.array(BACKGROUND_DF), len(shares))
    return Background(Components.assemble("t", *parts, tails=tails))
