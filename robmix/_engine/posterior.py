"""Bayes' rule in logs, for one block of rows."""

from robmix._engine.elementary import exp, log
from robmix._engine.jit import loop
from robmix._types import Floats


@loop
def normalise(joint: Floats, log_density: Floats, scratch: Floats) -> None:
    """Turn log(weight * density) into posterior probabilities, in place.

    joint: (K, at least n). log_density: (n,), receives each row's log mixture density.
    scratch: (at least n,). The largest term is taken out first, so that a row far from every
    component neither underflows nor drops out of the likelihood.
    """
    n = len(log_density)
    if len(joint) == 2:
        _normalise_pair(joint[0], joint[1], log_density, scratch)
    else:
        _normalise_many(joint, log_density, scratch)
    for i in range(n):
        log_density[i] += log(scratch[i])


@loop
def _normalise_pair(first: Floats, second: Floats, largest: Floats, totals: Floats) -> None:
    """Two components need one exponential a row."""
    for i in range(len(largest)):
        a, b = first[i], second[i]
        odds = exp(-abs(a - b))
        share = 1.0 / (1.0 + odds)
        first[i] = share if a >= b else odds * share
        second[i] = odds * share if a >= b else share
        largest[i] = a if a >= b else b
        totals[i] = 1.0 + odds


@loop
def _normalise_many(joint: Floats, largest: Floats, totals: Floats) -> None:
    n = len(largest)
    for i in range(n):
        largest[i] = -1e308
        totals[i] = 0.0
    for k in range(len(joint)):
        row = joint[k]
        for i in range(n):
            largest[i] = largest[i] if largest[i] > row[i] else row[i]
    for k in range(len(joint)):
        row = joint[k]
        for i in range(n):
            row[i] = exp(row[i] - largest[i])
            totals[i] += row[i]
    for k in range(len(joint)):
        row = joint[k]
        for i in range(n):
            row[i] /= totals[i]
