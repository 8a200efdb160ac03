"""The trimmed likelihood's E-step: only the rows of highest density count."""

from robmix._engine.iterate import BLOCK
from robmix._engine.jit import loop
from robmix._engine.linalg import copy, total
from robmix._engine.order import select
from robmix._regression.kernels import em as lines
from robmix._regression.kernels.em import AUXILIARY, ROW_WEIGHT
from robmix._types import Floats, Ints

# The auxiliary columns of `data`: the rows' weights before trimming, and two of scratch.
GIVEN, LOG_DENSITY, SCRATCH = range(AUXILIARY, AUXILIARY + 3)
SPARE = 3


@loop
def keep_highest(values: Floats, given: Floats, keep: float, scratch: Floats, kept: Floats) -> None:
    """Give `kept` the weights `given` of the highest `values`, up to the share `keep` of them all.

    Rows tied at the threshold share what is left. With equal weights the first guess is right.
    """
    n, wanted = len(values), round(keep * total(given))
    copy(values, scratch)
    low, high, rank = 0, n - 1, max(0, n - round(keep * n))
    threshold = above = tied = 0.0
    while low <= high:
        threshold = select(scratch[low : high + 1], min(rank, high) - low)
        above = tied = 0.0
        for i in range(n):
            above += given[i] if values[i] > threshold else 0.0
            tied += given[i] if values[i] == threshold else 0.0
        if above > wanted:
            low = rank + 1
        elif above + tied < wanted:
            high = rank - 1
        else:
            break
        rank = (low + high) // 2
    share = min(1.0, (wanted - above) / tied)
    for i in range(n):
        kept[i] = given[i] * (1.0 if values[i] > threshold else share * (values[i] == threshold))


@loop
def gather(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """Rank all rows, overwrite their weights in `data`, and gather. constants[0] is `keep`."""
    p = sizes[lines.N_SLOPES]
    ranked = data[p + LOG_DENSITY]
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        lines.expect(theta, data, start, end, sizes, constants, work)
        copy(work[len(work) - 1, : end - start], ranked[start:end])
    keep_highest(ranked, data[p + GIVEN], constants[0], data[p + SCRATCH], data[p + ROW_WEIGHT])
    lines.gather(theta, data, first, last, sizes, constants, work, sums)
