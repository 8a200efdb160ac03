"""The fixed density that takes the rows which no cluster explains."""

import math
from typing import Any, NamedTuple

import numpy as np

from robmix._density.components import Components
from robmix._engine.threads import map_chunks
from robmix._types import Bools, Floats

_DF = 3.0
_ODDS = 10.0  # for the background, at which a row is an outlier wherever it lies
_FLAT = 300.0  # in its own widths


class Background(NamedTuple):
    """A wide t around all the data, mixed with any clumps of outliers that were found."""

    wide: Components
    clumps: Components | None = None
    share: float = 0.0  # the clumps' part

    @property
    def floor(self) -> Floats:
        """The least log density, so that no heavy-tailed cluster gains by an absurd value."""
        return self.wide.log_density(self.wide.locations + _FLAT * self.wide.factors[:, :, 0])

    def log_density(self, X: Floats) -> Floats:
        wide = np.maximum(self.wide.log_density(X), self.floor)
        if self.clumps is None:
            return wide
        clumps = math.log(self.share) + self.clumps.log_density(X)
        return np.logaddexp(math.log1p(-self.share) + wide, clumps)

    def claims(self, X: Floats, noise: float, clusters: Components, threads: int = 1) -> Bools:
        """Whether each row is far likelier to come from here, if this has the share `noise`."""
        least = math.log(_ODDS * (1 - noise) / noise)

        def chunk(first: int, last: int) -> Bools:
            rows = X[first:last]
            return self.log_density(rows) > clusters.log_density(rows) + least

        return np.concatenate(map_chunks(chunk, len(X), threads))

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


def surround(columns: Floats) -> Components:
    """One t around all of `columns` (p, n), which are in standard units.

    The ridge keeps it proper when most rows are tied or lie in a plane.
    """
    p = len(columns)
    centred, centre, factor = columns, np.zeros(p), np.eye(p)
    for _ in range(30):
        white = np.linalg.inv(factor) @ centred
        pull = 1 / (_DF + np.einsum("ji,ji->i", white, white))
        pull /= pull.sum()
        centre = columns @ pull
        centred = columns - centre[:, None]
        scatter = (centred * pull) @ centred.T
        scatter.flat[:: p + 1] = 1.001 * scatter.diagonal() + 1e-4
        factor, last = np.linalg.cholesky(scatter), factor
        if abs(factor - last).max() < 1e-3:
            break
    return Components.assemble("t", 1.0, centre[None], factor, tails=1 / _DF)


def widened(overall: Components, width: float) -> Background:
    table = overall.table.copy()
    Components("t", table).factors[:] *= width
    return Background(Components("t", table))
