"""Fits to univariate gross error models, with the measures of Qin and Priebe (2013).

That study holds millions of small fits from given starts, and checking and scaling a sample would
cost more than fitting it. So these functions take many samples at once (see `stacked` in
`robmix._pipeline.jobs.fitter`) and put them through one prepared problem, in the data's own units.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.components import Components
from robmix._density.task import Task
from robmix._engine.em import Control
from robmix._engine.iterate import CONVERGED, DEGENERATE
from robmix._engine.stacked import run_each, stacked
from robmix._pipeline.sample import Sample
from robmix._studies.qin2013.divergence import divergences
from robmix._types import Floats
from robmix.methods import _lq_density
from robmix.methods._lq import Lq

_FAILURE = "FitError: a component collapsed or emptied."


def modules(
    method: Any,
    family: str = "gaussian",
    eigenvalue_ratio: float | None = None,
    via_mle: bool = False,
    from_halves: bool = False,
    least_error_weight: float | None = None,
    **control: Any,
) -> tuple[str, ...]:
    if not isinstance(method, Lq) or method.q == "auto" or method.m_step != "one-step":
        raise ValueError('method must be lq, with a number for q and m_step "one-step".')
    if unknown := control.keys() - {"tol", "max_iter", "accelerate"}:
        raise ValueError(f"{min(unknown)} is not a setting of this fit.")
    return density.modules(
        method=method, family=family, eigenvalue_ratio=eigenvalue_ratio, **control
    )


def _fit_all(
    samples: Sequence[Sample],
    family: str,
    starts: Floats,
    method: Lq,
    via_mle: bool = False,
    eigenvalue_ratio: float | None = None,
    **control: Any,
) -> tuple[Floats, dict[str, Any]]:
    """The solutions, among which its start stands in for a failed fit, and how each fit ended.

    starts: (R or 1, K, width), tables of `Components`, as the solutions are.
    With `via_mle`, each fit starts where the ordinary EM ends, as in the authors' package.
    """
    data = np.ones((len(samples), 2, len(samples[0].X)))
    data[:, 0] = [sample.X[:, 0] for sample in samples]
    task = Task(family, None, eigenvalue_ratio, data[0], np.zeros(1), np.ones(1), ["x"])
    first = np.zeros((len(samples), starts[0].size + 1))
    first[:, :-1] = starts.reshape(len(starts), -1)
    thetas, failed = first, np.zeros(len(samples), bool)
    for stage in [replace(method, q=1), method] if via_mle and method.q != 1 else [method]:
        problem = stacked(_lq_density.problem(task, starts.shape[1], stage), data)
        runs = run_each(problem, thetas, Control(**control))
        failed |= runs.status == DEGENERATE
        thetas = np.where(failed[:, None], first, runs.theta)
    record = {
        "failure": [_FAILURE if one else None for one in failed.tolist()],
        "n_iter": runs.n_iter,
        "converged": runs.status == CONVERGED,
    }
    return thetas[:, :-1].reshape(-1, *starts.shape[1:]), record


def _moments(tables: Floats) -> Floats:
    """Weights, means and variances (..., K, 3), from tables of `Components`."""
    joined = Components("gaussian", tables.reshape(-1, tables.shape[-1]))
    rows = np.column_stack([joined.weights, joined.locations, joined.scatters[:, 0]])
    return rows.reshape(*tables.shape[:-1], 3)


def _tables(moments: Floats) -> Floats:
    """The inverse of `_moments`."""
    weights, means, variances = moments.reshape(-1, 3).T
    joined = Components.assemble("gaussian", weights, means[:, None], np.sqrt(variances))
    return joined.table.reshape(*moments.shape[:-1], -1)


def _with_errors(clean: Floats, eps: float, mean: float, variance: float) -> Floats:
    return np.insert(clean * [1 - eps, 1, 1], clean.shape[-2], [eps, mean, variance], axis=-2)


def _halves(samples: Sequence[Sample]) -> Floats:
    halves = np.array_split(np.sort([sample.X[:, 0] for sample in samples]), 2, axis=1)
    moments = [(np.full(len(x), 0.5), x.mean(axis=1), x.var(axis=1)) for x in halves]
    return np.array(moments).transpose(2, 0, 1)


def gaussian_mixture(
    samples: Sequence[Sample],
    method: Lq,
    init: Any = None,
    from_halves: bool = False,
    least_error_weight: float | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The estimates, and their KL distances from the clean and from the contaminated density.

    A fit starts at `init`, or with `from_halves` at the moments of the sample's lower and upper
    half. With `least_error_weight`, the true error component is added, at no less than that weight.

    `kl_clean` averages over the truth, and `kl_clean_reverse` over the fit. The indirect approach
    meets the contaminated density with the component that it otherwise drops.
    """
    truth = dict(samples[0].truth)
    eps, *error = truth.pop("design")["error"]
    clean = _moments(Components.of("gaussian", **truth).table)
    if from_halves:
        starts = _halves(samples)
    else:
        starts = _moments(Components.of("gaussian", **init).table[None])
    if least_error_weight is not None:
        starts = _with_errors(starts, max(eps, least_error_weight), *error)
    solved, record = _fit_all(samples, "gaussian", _tables(starts), method, **settings)
    estimates = whole = _moments(solved)
    if method.approach == "indirect":
        kept = np.arange(whole.shape[1]) != whole[..., 2].argmax(axis=1, keepdims=True)
        estimates = whole[kept].reshape(len(whole), -1, 3)
        estimates[..., 0] /= estimates[..., 0].sum(axis=1, keepdims=True)
    if method.escort:
        mixtures = (Components("gaussian", table) for table in solved)
        reported = [_lq_density.report(one, method, "gaussian").table for one in mixtures]
        estimates = _moments(np.array(reported))
    contaminated = _with_errors(clean, eps, *error)
    record["kl_clean"], record["kl_clean_reverse"] = divergences(clean, estimates)
    record["kl_contaminated"], record["kl_contaminated_reverse"] = divergences(contaminated, whole)
    if method.q != 1 and method.approach == "direct":
        record["kl_escort"], _ = divergences(clean, estimates, float(method.q))
    record["weights"], record["means"], record["variances"] = np.moveaxis(whole, 2, 0)
    return record


def gamma(samples: Sequence[Sample], init: Any, family: str, **settings: Any) -> dict[str, Any]:
    """The shape and the rate of one gamma distribution."""
    start = Components.of(family, **init).table[None]
    solved, record = _fit_all(samples, family, start, **settings)
    joined = Components(family, solved.reshape(-1, start.shape[2]))
    return record | {"shape": joined.shape[:, None], "rate": joined.rate[:, None]}


gaussian_mixture.stacked = gamma.stacked = True  # type: ignore[attr-defined]
