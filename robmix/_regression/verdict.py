"""What a fit says about rows that are counts, censored, offset or grouped by subject.

`kernels.rows` does the same faster for plain rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.jit import address
from robmix._regression.kernels.em import DENSITY, LOG_DF, LOG_SCALE, SLOPES
from robmix._regression.kernels.errors import NORMAL, t_density
from robmix._regression.kernels.pooling import find_wild, share_out
from robmix._regression.kernels.rows import apply_density
from robmix._regression.observed import Rows
from robmix._regression.responses import (
    COUNTS,
    Coded,
    censored_steps,
    encode,
    to_size,
)
from robmix._regression.subjects import Pooled, Subjects
from robmix._shared.auto.kernels import to_posterior
from robmix._shared.groups import SetAside
from robmix._shared.result import FALSE_ALARM
from robmix._types import Bools, Floats, Ints

SHUT = 0.1 * FALSE_ALARM  # the further false alarms from lines that are all but ruled out for a row


class Verdict(NamedTuple):
    """Each field has one value for each row, in its last axis."""

    labels: Ints
    outliers: Bools
    log_density: Floats
    complete: Floats  # the log density with the component known
    chance: Floats  # of being on no line
    members: Bools  # (G, n): of the groups that are set aside
    posterior: Floats  # (K, n)
    wild_rows: Bools  # the outliers in sound subjects
    subjects: Subjects | None = None


def log_densities(density: Any, theta: Floats, z: Floats, own: Floats) -> Floats:
    """(K, n): a kernel's log densities at the standardised residuals."""
    joint, where = np.empty(z.shape), address(density, DENSITY)
    theta, z, own = map(np.ascontiguousarray, (theta, z, own))
    apply_density(where, theta, z, own, joint)
    return joint


def members_of(
    groups: tuple[SetAside, ...], predictors: Floats, coded: Coded, log_density: Floats
) -> Floats:
    """(G, n): each row's chance of each group, from its log density outside the groups."""
    terms = (group.log_terms(np.vstack([predictors, coded.middle])) for group in groups)
    to_posterior(joint := np.array([log_density, *(odds + coded.log_mass(d) for odds, d in terms)]))
    return joint[1:]


def _under_lines(fit: Any, rows: Rows, coded: Coded) -> tuple[Floats, Bools]:
    """(K, n) each: the rows' log densities, and whether they are too far out in either tail.

    A count is only suspected of that: a tail is no less likely than its first count.
    """
    z = (coded.working - fit.linear_predictor(rows.X).T) / fit.scale[:, None]
    theta = np.zeros((len(z), SLOPES))
    theta[:, LOG_SCALE] = np.log(fit.scale)
    if fit.errors in COUNTS:
        if fit.dispersion is not None:
            theta[:, LOG_DF] = np.log(to_size(fit.errors, fit.dispersion))
        densities = log_densities(COUNTS[fit.errors], theta, z, coded.own)
        return densities, densities < math.log(FALSE_ALARM / 2)
    steps, distances = NORMAL, abs(z)
    if fit.df is not None:
        steps, theta[:, LOG_DF] = steps._replace(density=t_density, errors="t"), np.log(fit.df)
    if fit.censored:
        steps, distances = (
            censored_steps(steps),
            np.where(side := coded.own[0], side * z, distances),
        )
    return log_densities(steps.density, theta, z, coded.own), distances > fit.cutoff[:, None]


def _flag(fit: Any, rows: Rows, beyond: Bools, log_shares: Floats) -> Bools:
    """The rows that are beyond every line which is not all but ruled out for them."""
    shut = log_shares < math.log(SHUT / len(beyond))
    flags: Any = (beyond | shut).all(axis=0)
    if fit.errors in COUNTS and len(at := flags.nonzero()[0]):
        law, y = fit.distributions(rows.take(at)), rows.y[at, None]
        above = y > law.mean
        below = law.below(y - above)
        far = (np.where(above, 1 - below, below) < FALSE_ALARM / 2).T & beyond[:, at]
        flags[at] = (far | (shut if shut.shape[1] == 1 else shut[:, at])).all(axis=0)
    return flags


def judge_rows(fit: Any, rows: Rows) -> Verdict:
    """Without subjects, each row is one."""
    n, count, noise = len(rows.y), len(fit.weights), fit.noise
    grouped = fit.grouped and rows.subjects is not None
    subjects: Any = rows.subjects if grouped else np.arange(n)
    weights = rows.weights.copy() if grouped and rows.weights is not None else np.ones(n)
    coded = encode(rows, fit.family, fit.censored, fit.censored_width)
    (densities, beyond), line_shares = _under_lines(fit, rows, coded), fit.log_shares(rows.X)
    shares, background, within = line_shares, None, 0.0
    if noise is not None:
        background, within = noise.log_mass(coded), noise.within
        strays = np.full(shares.shape[1], math.log(noise.weight))
        shares = np.vstack([shares + math.log1p(-noise.weight), strays])
    pooled = Pooled.of(densities, shares, background, within, subjects, weights)
    sizes: Any = np.bincount(subjects, weights) if grouped else weights
    share_out(pooled.joint, subjects, sizes, totals := np.empty((2, n)))

    members, aside = np.empty((0, n)), np.zeros(n)
    if fit.set_aside:
        outside = to_posterior((pooled.from_others() if grouped else shares) + pooled.terms)
        members = members_of(fit.set_aside, fit.predictors(rows.X).T, coded, outside)
        aside = members.sum(axis=0)
        if grouped:  # a group's rows say nothing of their subjects
            left = weights * (aside <= 0.5)
            pooled = Pooled.of(densities, shares, background, within, subjects, left)
    to_posterior(posterior := pooled.joint[:count].copy())
    flags = _flag(fit, rows, beyond, pooled.from_others(count) if grouped else line_shares)
    flags |= aside > 0.5
    chance, stray = flags.astype(np.float64), np.zeros(len(sizes))
    if noise is not None:
        to_posterior(classes := pooled.joint)
        sound = classes[:count].take(subjects, axis=1) * np.exp(densities - pooled.terms[:count])
        chance, stray = (1 - (1 - aside) * (1 - within) * sound.sum(axis=0)).clip(0, 1), classes[-1]

    labels, found, wild_rows = posterior.argmax(axis=0), None, flags
    if grouped:
        wild = np.empty(len(sizes), dtype=bool)
        flagged = find_wild(subjects, weights, flags, chance, sizes, stray, wild)
        found, of_wild = (
            Subjects(rows.ids, sizes, posterior.T, stray, wild, flagged),
            wild[subjects],
        )
        flags, wild_rows = flags | of_wild, flags & ~of_wild
        chance = chance if noise else flags.astype(np.float64)
        labels, posterior = labels[subjects], posterior.take(subjects, axis=1)
    return Verdict(
        labels, flags, totals[0], totals[1], chance, members > 0.5, posterior, wild_rows, found
    )
