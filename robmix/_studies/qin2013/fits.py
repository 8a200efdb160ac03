"""Fits to univariate gross error models, with the measures of Qin and Priebe (2013).

That study holds millions of small fits from given starts, and checking and scaling a sample would
cost more than fitting it. So these functions take many samples at once (see `stacked` in
`robmix._pipeline.jobs.fitter`) and put each through one prepared problem, in the data's own units.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.components import Components
from robmix._density.task import Task, to_theta
from robmix._engine.em import Control, FitError, run_em
from robmix._pipeline.sample import Sample
from robmix._studies.qin2013.divergence import divergences
from robmix._types import Floats
from robmix.methods import _lq_density
from robmix.methods._lq import Lq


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
    starts: Sequence[Components],
    method: Lq,
    via_mle: bool = False,
    eigenvalue_ratio: float | None = None,
    **control: Any,
) -> tuple[list[Components], dict[str, Any]]:
    """The solutions, among which its start stands in for a failed fit, and how each fit ended.

    With `via_mle`, each fit starts where the ordinary EM ends, as in the authors' package.
    """
    data, rules = np.ones((3, len(samples[0].X))), Control(**control)
    task = Task(starts[0].family, None, eigenvalue_ratio, data, np.zeros(1), np.ones(1), ["x"])
    stages = [replace(method, q=1), method] if via_mle and method.q != 1 else [method]
    problems = [_lq_density.problem(task, len(starts[0].table), stage) for stage in stages]
    solutions = []
    endings: list[tuple[str | None, int, bool]] = []
    for sample, start in zip(samples, starts, strict=True):
        data[0], theta = sample.X[:, 0], to_theta(start)
        try:
            for problem in problems:
                theta, _, n_iter, converged = run_em(problem, theta, rules).pick(0)
        except FitError:
            solutions.append(start)
            endings.append(("FitError: a component collapsed or emptied.", 0, False))
        else:
            solutions.append(task.components(theta))
            endings.append((None, n_iter, converged))
    columns = zip(*endings, strict=True)
    return solutions, dict(zip(("failure", "n_iter", "converged"), columns, strict=True))


def _joined(mixtures: Sequence[Components]) -> Components:
    """All components in one table, so that their parameters are read in one go."""
    return Components(mixtures[0].family, np.concatenate([one.table for one in mixtures]))


def _table(mixtures: Sequence[Components]) -> Floats:
    """(R, K, 3): weights, means and variances."""
    joined = _joined(mixtures)
    rows = np.column_stack([joined.weights, joined.locations, joined.scatters[:, 0]])
    return rows.reshape(len(mixtures), -1, 3)


def _mixture(table: Floats) -> Components:
    return Components.assemble("gaussian", table[:, 0], table[:, 1:2], np.sqrt(table[:, 2]))


def _with_errors(clean: Floats, eps: float, mean: float, variance: float) -> Floats:
    return np.vstack([clean * [1 - eps, 1, 1], [eps, mean, variance]])


def _halves(X: Floats) -> Floats:
    return np.array([(0.5, x.mean(), x.var()) for x in np.array_split(np.sort(X[:, 0]), 2)])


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
    (clean,) = _table([Components.of("gaussian", **truth)])
    if from_halves:
        tables = [_halves(sample.X) for sample in samples]
    else:
        tables = list(_table([Components.of("gaussian", **init)]))
    if least_error_weight is not None:
        tables = [_with_errors(table, max(eps, least_error_weight), *error) for table in tables]
    starts = [*map(_mixture, tables)] * (len(samples) // len(tables))
    solved, record = _fit_all(samples, starts, method, **settings)
    estimates = _table([_lq_density.report(one, method, "gaussian") for one in solved])
    whole, contaminated = _table(solved), _with_errors(clean, eps, *error)
    record["kl_clean"], record["kl_clean_reverse"] = divergences(clean, estimates)
    record["kl_contaminated"], record["kl_contaminated_reverse"] = divergences(contaminated, whole)
    if method.q != 1 and method.approach == "direct":
        record["kl_escort"], _ = divergences(clean, estimates, float(method.q))
    record["weights"], record["means"], record["variances"] = np.moveaxis(whole, 2, 0)
    return record


def gamma(samples: Sequence[Sample], init: Any, family: str, **settings: Any) -> dict[str, Any]:
    """The shape and the rate of one gamma distribution."""
    solved, record = _fit_all(samples, [Components.of(family, **init)] * len(samples), **settings)
    joined = _joined(solved)
    return record | {"shape": joined.shape[:, None], "rate": joined.rate[:, None]}


gaussian_mixture.stacked = gamma.stacked = True  # type: ignore[attr-defined]
