"""The one rule that says whether a published number agrees with ours."""

import math
from decimal import Decimal

from robmix._pipeline.report.montecarlo import Estimate

AGREES, DIFFERS, NOT_JUDGED = "agrees", "differs", "not judged"
TOLERANCE = 3  # standard errors of the difference


def decimals_of(printed: str) -> int:
    """The place of the last printed digit: 3 for "0.010", and -3 for "4.7e+4"."""
    return -int(Decimal(printed).as_tuple().exponent)


def judge(
    ours: Estimate, published: float, decimals: int, replicates_ours: int, replicates_paper: int
) -> str:
    """Allow for the Monte Carlo error of both numbers, and for the rounding of the paper's.

    The papers give no errors. If they ran the experiment that we ran, their replicates vary as ours
    do, so their error is ours rescaled to their count of replicates.
    """
    value, mcse = ours
    if not (math.isfinite(value) and math.isfinite(mcse)):
        return NOT_JUDGED
    error = mcse * math.sqrt(1 + replicates_ours / replicates_paper)
    allowed = TOLERANCE * error + 0.5 * 10.0**-decimals
    return AGREES if abs(value - published) <= allowed else DIFFERS
