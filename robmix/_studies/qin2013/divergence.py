"""Kullback-Leibler divergences between univariate Gaussian mixtures, by quadrature."""

import math

import numpy as np

from robmix._engine.elementary import LOG_ROOT_2PI, exp
from robmix._engine.jit import kernel, loop
from robmix._engine.posterior import normalise
from robmix._types import Floats

# Panels end at these numbers of standard deviations from every component of both mixtures, so
# that a spike gets as many nodes as a broad component, wherever it lies.
_CUTS = np.array([-10.0, -7.0, -5.0, -3.5, -2.0, 0.0, 2.0, 3.5, 5.0, 7.0, 10.0])
_ABSCISSAS, _MASSES = np.polynomial.legendre.leggauss(8)


@loop
def _lay_nodes(edges: Floats, abscissas: Floats, masses: Floats, x: Floats, dx: Floats) -> None:
    """Gauss-Legendre nodes `x` and weights `dx` for the panels between `edges`."""
    for panel in range(len(edges) - 1):
        half = 0.5 * (edges[panel + 1] - edges[panel])
        for j in range(len(abscissas)):
            x[panel * len(abscissas) + j] = edges[panel] + half * (1.0 + abscissas[j])
            dx[panel * len(abscissas) + j] = half * masses[j]


@loop
def _log_mixture(mixture: Floats, x: Floats, work: Floats, out: Floats) -> None:
    """mixture: (K, 3). work: (at least K + 1, len(x))."""
    for k in range(len(mixture)):
        weight, mean, variance = mixture[k, 0], mixture[k, 1], mixture[k, 2]
        peak = math.log(weight + 1e-300) - 0.5 * math.log(variance) - LOG_ROOT_2PI
        row = work[k]
        for i in range(len(x)):
            row[i] = peak - 0.5 / variance * (x[i] - mean) * (x[i] - mean)
    normalise(work[: len(mixture)], out, work[len(mixture)])


@loop
def _escort(log_density: Floats, dx: Floats, power: float) -> None:
    """Raise a density to a power and normalise it, in place (Qin and Priebe, 2013, section 3)."""
    total = 0.0
    for i in range(len(dx)):
        total += dx[i] * exp(power * log_density[i])
    log_total = math.log(total)
    for i in range(len(dx)):
        log_density[i] = power * log_density[i] - log_total


@loop
def _divergence(log_f: Floats, log_g: Floats, dx: Floats) -> float:
    total = 0.0
    for i in range(len(dx)):
        total += dx[i] * exp(log_f[i]) * (log_f[i] - log_g[i])
    return total


@kernel
def _integrate(
    truth: Floats, fits: Floats, power: float, edges: Floats, abscissas: Floats, masses: Floats
) -> Floats:
    size = (edges.shape[1] - 1) * len(abscissas)
    work, lines = np.empty((len(truth) + fits.shape[1], size)), np.empty((4, size))
    x, dx, log_truth, log_fit = lines[0], lines[1], lines[2], lines[3]
    out = np.empty((2, len(fits)))
    for r in range(len(fits)):
        _lay_nodes(edges[r], abscissas, masses, x, dx)
        _log_mixture(truth, x, work, log_truth)
        _log_mixture(fits[r], x, work, log_fit)
        if power != 1.0:
            _escort(log_fit, dx, power)
        out[0, r] = _divergence(log_truth, log_fit, dx)
        out[1, r] = _divergence(log_fit, log_truth, dx)
    return out


def divergences(truth: Floats, fits: Floats, power: float = 1.0) -> Floats:
    """KL(truth, fit) and KL(fit, truth), as an array (2, R). The first averages over the truth.

    A mixture is an array (K, 3) of weights, means and variances; `fits` is (R, K, 3). With a
    `power`, from 0.5 to 1, each fit is replaced by its escort density.
    """
    truth, fits = (np.ascontiguousarray(array, dtype=np.float64) for array in (truth, fits))
    both = np.concatenate([np.broadcast_to(truth, (len(fits), *truth.shape)), fits], axis=1)
    edges = both[..., 1:2] + np.sqrt(both[..., 2:]) * _CUTS
    edges = np.sort(edges.reshape(len(fits), both.shape[1] * len(_CUTS)))
    return _integrate(truth, fits, float(power), edges, _ABSCISSAS, _MASSES)
