"""What a fit says about rows that are counts, censored, offset or grouped by subject.

`kernels.rows` does the same faster for plain rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.jit import address
from robmix._regression.kernels.em import DENSITY, LOG_DF, LOG_SCALE, SLOPES, WEIGHT
from robmix._regression.kernels.errors import NORMAL, t_density
from robmix._regression.kernels.rows import FURTHEST, apply_density
from robmix._regression.observed import Rows
from robmix._regression.responses import (
    COUNTS,
    Coded,
    censored_steps,
    check_response,
    count_steps,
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
    lines = np.array(theta[:, :SLOPES], order="C")
    lines[:, WEIGHT] = 1.0
    z, joint = np.ascontiguousarray(z.clip(-FURTHEST, FURTHEST)), np.empty(z.shape)
    own = np.ascontiguousarray(np.vstack([own, z[0]]))
    apply_density(address(density, DENSITY), lines, z, own, joint)
    return joint


def members_of(
    groups: tuple[SetAside, ...], predictors: Floats, coded: Coded, log_density: Floats
) -> Floats:
    """(G, n): each row's chance of each group, from its log density outside the groups."""
    terms = (group.log_terms(np.vstack([predictors, coded.middle])) for group in groups)
    to_posterior(joint := np.array([log_density, *(odds + coded.log_mass(d) for odds, d in terms)]))
    return joint[1:]


def _under_lines(fit: Any, rows: Rows, coded: Coded) -> tuple[Floats, Bools]:
    """(K, n) each: the rows' log densities, and whether they are too far out in either tail."""
    z = (coded.working - fit.linear_predictor(rows.X).T) / fit.scale[:, None]
    theta = np.zeros((len(z), SLOPES))
    theta[:, LOG_SCALE] = np.log(fit.scale)
    if fit.errors not in COUNTS:
        steps = NORMAL
        if fit.df is not None:
            steps, theta[:, LOG_DF] = steps._replace(density=t_density, errors="t"), np.log(fit.df)
        steps, side = (censored_steps(steps), coded.own[0]) if fit.censored else (steps, 0)
        beyond = np.where(side, side * z, abs(z)) > fit.cutoff[:, None]
        return log_densities(steps.density, theta, z, coded.own), beyond
    if fit.dispersion is not None:
        theta[:, LOG_DF] = np.log(to_size(fit.errors, fit.dispersion))
    densities = log_densities(count_steps(fit.errors).density, theta, z, coded.own)
    beyond = densities < math.log(FALSE_ALARM / 2)  # a tail is no less likely than its first count
    law, y = fit.distributions(rows).where(beyond.T), np.repeat(rows.y, beyond.sum(axis=0))
    above = y > law.mean
    below = law.below(y - above)
    beyond.T[beyond.T.copy()] = np.where(above, 1 - below, below) < FALSE_ALARM / 2
    return densities, beyond


def judge_rows(fit: Any, rows: Rows) -> Verdict:
    """Without subjects, each row is one."""
    check_response(rows, fit.family)
    n, count, noise = len(rows.y), len(fit.weights), fit.noise
    grouped = fit.grouped and rows.subjects is not None
    subjects: Any = rows.subjects if grouped else np.arange(n)
    weights = rows.weights if grouped and rows.weights is not None else np.ones(n)
    coded = encode(rows, fit.family, fit.censored, fit.censored_width)
    (densities, beyond), shares = _under_lines(fit, rows, coded), fit.log_shares(rows.X)
    background, within = None, 0.0
    if noise is not None:
        background, within = noise.log_mass(coded), noise.within
        wild = np.full(shares.shape[1], math.log(noise.weight))
        shares = np.vstack([shares + math.log1p(-noise.weight), wild])
    pooled = Pooled.of(densities, shares, background, within, subjects, weights)
    sizes: Any = np.bincount(subjects, weights)
    totals = np.array([to_posterior(pooled.joint.copy()), pooled.joint.max(axis=0)])
    log_density, complete = (totals / np.where(sizes > 0, sizes, 1))[:, subjects]

    members, before = np.empty((0, n)), pooled.from_others() if grouped else shares
    if fit.set_aside:
        outside = to_posterior(before + pooled.terms)
        members = members_of(fit.set_aside, fit.predictors(rows.X).T, coded, outside)
        if grouped:  # a group's rows say nothing of their subjects
            left = weights * (members.sum(axis=0) <= 0.5)
            pooled = Pooled.of(densities, shares, background, within, subjects, left)
            before = pooled.from_others()
    aside, posterior = members.sum(axis=0), pooled.joint[:count].copy()
    to_posterior(posterior)
    before = before[:count] - to_posterior(before[:count].copy())
    flags = (beyond | (before < math.log(SHUT / count))).all(axis=0) | (aside > 0.5)
    chance, stray = flags.astype(np.float64), np.zeros(len(sizes))
    if noise is not None:
        to_posterior(classes := pooled.joint.copy())
        sound = classes[:count, subjects] * np.exp(densities - pooled.terms[:count])
        chance, stray = (1 - (1 - aside) * (1 - within) * sound.sum(axis=0)).clip(0, 1), classes[-1]

    found, wild_rows = None, flags
    if grouped:
        flagged: Any = np.bincount(subjects, weights * flags)
        wild = (stray > 0.5) | ((2 * flagged > sizes) & (flagged >= 2))
        stray = np.maximum(stray, wild * np.bincount(subjects, weights * chance) / (sizes + 1e-300))
        found = Subjects(rows.ids, sizes, posterior.T, stray, wild, flagged * ~wild)
        flags, wild_rows = flags | wild[subjects], flags & ~wild[subjects]
        chance = chance if noise else flags.astype(np.float64)
    labels, posterior = posterior.argmax(axis=0)[subjects], posterior[:, subjects]
    return Verdict(
        labels, flags, log_density, complete, chance, members > 0.5, posterior, wild_rows, found
    )
