"""scikit-learn's mixture, as a careful user would run it."""

from dataclasses import dataclass
from typing import Any

from robmix._shared.selection import check_counts, choose_count
from robmix._types import Floats, Ints

_FORMS = "full", "tied", "diag", "spherical"
_MOST_CHOSEN = 10  # as for robmix
_STARTS = 2  # for each form and count


@dataclass(frozen=True)
class Clusters:
    weights: Floats
    locations: Floats
    labels: Ints
    converged: bool

    def record(self) -> dict[str, Any]:
        return {"weights": self.weights, "locations": self.locations, "converged": self.converged}


def modules(**settings: Any) -> tuple[str, ...]:
    return ()


def gaussian_mixture(X: Floats, n_components: Any, random_state: int = 0) -> Clusters:
    """On standardised columns, with the covariance form, and any open count, chosen by BIC."""
    from sklearn.mixture import GaussianMixture  # a second's work, which planning should not pay

    centre, spread = X.mean(axis=0), X.std(axis=0)
    Z = (X - centre) / spread

    def fit(count: int) -> tuple[float, Any]:
        options = {"n_init": _STARTS, "random_state": random_state}
        fits = (GaussianMixture(count, covariance_type=form, **options).fit(Z) for form in _FORMS)
        return min(((one.bic(Z), one) for one in fits), key=lambda pair: pair[0])

    counts = check_counts(n_components, _MOST_CHOSEN)
    best = choose_count(counts, fit, lambda new, old: new[0] < old[0])[0][1]
    return Clusters(best.weights_, centre + spread * best.means_, best.predict(Z), best.converged_)
