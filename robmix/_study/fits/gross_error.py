"""Fits to univariate gross error models, with the measures of Qin and Priebe (2013)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._fitting import density
from robmix._fitting.components import Components
from robmix._fitting.density import fit_density
from robmix._kernels.divergence import divergences
from robmix._study.fits.stacked import fit_each, stacked
from robmix._study.sample import Sample
from robmix._types import Floats
from robmix.methods._mle import MLE


def modules(
    via_mle: bool = False, least_error_weight: float | None = None, **settings: Any
) -> tuple[str, ...]:
    first = density.modules(**settings | {"method": MLE()}) if via_mle else ()
    return *first, *density.modules(**settings)


def _fit_all(
    samples: Sequence[Sample], init: Any, via_mle: bool = False, **settings: Any
) -> tuple[list[Any], dict[str, Any]]:
    """With `via_mle`, each fit starts where the ordinary EM ends, as in the authors' package."""
    ordinary = settings | {"method": MLE()}

    def fit(X: Floats) -> Any:
        start = fit_density(X, init=init, **ordinary) if via_mle else init
        return fit_density(X, init=start, **settings)

    fits, failures = fit_each(samples, fit)
    record = {name: [getattr(one, name) for one in fits] for name in ("converged", "n_iter")}
    return fits, record | {"failure": failures}


def _table(mixtures: Sequence[Components]) -> Floats:
    """(R, K, 3): weights, means and variances."""
    rows = [(one.weights, one.locations[:, 0], one.scatters[:, 0, 0]) for one in mixtures]
    return np.array(rows).transpose(0, 2, 1)


def _with_errors(clean: Floats, eps: float, mean: float, variance: float) -> Floats:
    return np.vstack([clean * [1 - eps, 1, 1], [eps, mean, variance]])


@stacked
def gaussian_mixture(
    samples: Sequence[Sample],
    init: Any = "auto",
    least_error_weight: float | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The estimates, and their KL distances from the clean and from the contaminated density.

    `kl_clean` averages over the truth, and `kl_clean_reverse` over the fit. The indirect approach
    meets the contaminated density with the component that it otherwise drops. With
    `least_error_weight`, the start includes the true error component, at no less than that weight.
    """
    truth = dict(samples[0].truth)
    eps, *error = truth.pop("design")["error"]
    (clean,) = _table([Components.of("gaussian", **truth)])
    if least_error_weight is not None:
        start = _with_errors(clean, max(eps, least_error_weight), *error)
        init = dict(zip(("weights", "locations", "scatters"), start.T, strict=True))
    if not isinstance(init, str):
        init = Components.of("gaussian", **init)
    fits, record = _fit_all(samples, init, **settings)
    estimates, whole = _table(fits), _table([one.solved for one in fits])
    record["kl_clean"], record["kl_clean_reverse"] = divergences(clean, estimates)
    contaminated = _with_errors(clean, eps, *error)
    record["kl_contaminated"], record["kl_contaminated_reverse"] = divergences(contaminated, whole)
    if (q := getattr(fits[0].method, "q", 1)) < 1:
        record["kl_escort"], record["kl_escort_reverse"] = divergences(clean, estimates, q)
    record["weights"], record["means"], record["variances"] = np.moveaxis(whole, 2, 0)
    return record


@stacked
def gamma(samples: Sequence[Sample], init: Any = "auto", **settings: Any) -> dict[str, Any]:
    """The shape and the rate. `settings` name the gamma family."""
    if not isinstance(init, str):
        init = Components.of("gamma", **init)
    fits, record = _fit_all(samples, init, **settings)
    return record | {name: [getattr(one, name) for one in fits] for name in ("shape", "rate")}
