"""Bayes' rule for the subjects of a fitted model, whose rows may come in any order.

subjects: (n,), each row's subject. weights: (n,). joint: (classes, S), log(weight * density) of the
subjects. terms: (classes, n), the log densities of the rows. The lines are the first classes.
"""

import numpy as np

from robmix._engine.jit import kernel
from robmix._engine.linalg import copy, fill
from robmix._engine.posterior import normalise
from robmix._types import Bools, Floats, Ints


@kernel
def order_by_subject(subjects: Ints, count: int, order: Ints) -> None:
    """A stable counting sort, which takes a twentieth of the time of numpy's."""
    places = np.empty(count + 1)
    fill(places, 0.0)
    for s in subjects:
        places[s + 1] += 1.0
    for s in range(count):
        places[s + 1] += places[s]
    for i, s in enumerate(subjects):
        order[int(places[s])] = i
        places[s] += 1.0


@kernel
def pool(log_shares: Floats, terms: Floats, subjects: Ints, weights: Floats, joint: Floats) -> None:
    """Fill in `joint`. log_shares: (classes, 1 or n), constant within a subject."""
    for k in range(len(joint)):
        fill(joint[k], log_shares[k, 0])
        for i in range(log_shares.shape[1]):
            joint[k, subjects[i]] = log_shares[k, i]
        for i in range(len(subjects)):
            joint[k, subjects[i]] += weights[i] * terms[k, i]


@kernel
def leave_out(joint: Floats, terms: Floats, subjects: Ints, weights: Floats) -> Floats:
    """(classes, n): the log probabilities for each row's subject, from its other rows."""
    count, n = len(joint), len(subjects)
    others, work = np.empty((count, n)), np.empty((count + 2, n))
    for k in range(count):
        for i in range(n):
            others[k, i] = work[k, i] = joint[k, subjects[i]] - min(weights[i], 1.0) * terms[k, i]
    normalise(work[:count], work[count], work[count + 1])
    for k in range(count):
        for i in range(n):
            others[k, i] -= work[count, i]
    return others


@kernel
def share_out(joint: Floats, subjects: Ints, sizes: Floats, rows: Floats) -> None:
    """rows: (2, n), each row's share of its subject's log density, summed and at its best."""
    count = len(joint)
    work = np.empty((count + 2, len(sizes)))
    summed, best = work[count], work[count + 1]
    for k in range(count):
        copy(joint[k], work[k])
    normalise(work[:count], summed, best)
    for s in range(len(sizes)):
        best[s] = joint[0, s]
        for k in range(count):
            best[s] = max(best[s], joint[k, s])
        size = sizes[s] if sizes[s] > 0.0 else 1.0
        summed[s], best[s] = summed[s] / size, best[s] / size
    for i in range(len(subjects)):
        rows[0, i], rows[1, i] = summed[subjects[i]], best[subjects[i]]


@kernel
def find_wild(
    subjects: Ints,
    weights: Floats,
    flags: Bools,
    chance: Floats,
    sizes: Floats,
    stray: Floats,
    wild: Bools,
) -> Floats:
    """A subject is wild if it probably follows no line, or if most of its rows are flagged.

    chance: (n,) and stray: (S,), of following no line. A wild subject's is raised to the mean of
    its rows'. Returns the flagged rows of each subject that is not wild.
    """
    flagged, lost = np.empty(len(sizes)), np.empty(len(sizes))
    fill(flagged, 0.0)
    fill(lost, 0.0)
    for i in range(len(subjects)):
        flagged[subjects[i]] += weights[i] * flags[i]
        lost[subjects[i]] += weights[i] * chance[i]
    for s in range(len(sizes)):
        wild[s] = stray[s] > 0.5 or (2.0 * flagged[s] > sizes[s] and flagged[s] >= 2.0)
        if wild[s]:
            stray[s], flagged[s] = max(stray[s], lost[s] / (sizes[s] + 1e-300)), 0.0
    return flagged
