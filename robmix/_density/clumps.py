"""Which components of a mixture are clusters, and which are clumps of outliers."""

import numpy as np

from robmix._density.components import Components
from robmix._density.sample import TIED
from robmix._density.starts import moments
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Bools, Floats

_CLUMP_SHARE = 0.22  # of all rows: 15% and its sampling error
_CLUMP_WEIGHT = 0.75  # of the clusters' mean weight
_MOST_TIED = 0.35  # of the rows
_MARGIN = 6.0  # of BIC: strong evidence for a clump, since the best of many starts flatters it
_TIGHT = 0.4  # of a cluster's width
LEAST_CLUSTER = 0.065, 0.3  # of the rows or of an equal share, whichever is less
# In standard deviations. The two halves of one skewed cluster come out about two apart.
_APART, _WELL_APART = 2.0, 2.45


def tied(mixture: Components) -> Bools:
    """Which components lie on tied rows."""
    return mixture.factors.diagonal(0, 1, 2).min(axis=1) < TIED


def is_sound(mixture: Components) -> bool:
    """Components on tied rows are clumps of outliers if far from the others, and else artefacts."""
    on_ties = tied(mixture)
    return bool(mixture.weights @ on_ties < _MOST_TIED and stand_apart(mixture, on_ties))


def stand_apart(mixture: Components, some: Bools) -> bool:
    """Whether `some` of the components are far from all the others."""
    return not some.any() or bool(_far(mixture)[some][:, ~some].all())


def margin(mixture: Components) -> float:
    """What one more component must gain in BIC: less if one of these is a tight clump already."""
    weights, widths = mixture.weights, component_widths(mixture)
    suspects = (weights < _CLUMP_SHARE) & (widths < _TIGHT * widths[weights.argmax()])
    return 0.0 if suspects.any() else _MARGIN


def likeliest_clusters(mixture: Components, count: int) -> Bools:
    """The `count` heaviest components, after a discount for an unusual width."""
    weights, widths = mixture.weights * ~tied(mixture), component_widths(mixture)
    usual = np.exp(-0.5 * abs(np.log(widths / widths[weights.argmax()])))
    return np.argsort(np.argsort(-weights * usual)) < count


def are_clumps(mixture: Components, extra: Bools) -> bool:
    """Whether the `extra` components are light and foreign, and the others distinct clusters.

    The other reading is that an extra one is a small cluster, and two others are pieces of a large
    one. So the more an extra one looks like a cluster, the further apart the others must be.
    """
    weights, widths, on_ties = mixture.weights, component_widths(mixture), tied(mixture)
    loose = weights[extra & ~on_ties]
    light = loose.sum() <= _CLUMP_SHARE and (loose < _CLUMP_WEIGHT * weights[~extra].mean()).all()
    foreign = _far(mixture) | (widths[:, None] < _TIGHT * widths)
    if not light or on_ties[~extra].any() or not foreign[extra][:, ~extra].all():
        return False
    needed = _APART if minor(mixture)[extra].all() else _WELL_APART
    return _least_separation(mixture.subset(~extra)) > needed


def minor(mixture: Components) -> Bools:
    """Components too light to be clusters, or light and of quite another width than the rest."""
    weights, widths, on_ties = mixture.weights, component_widths(mixture), tied(mixture)
    main = (weights * ~on_ties).argmax()
    heavy = widths[(weights >= 0.5 * weights[main]) & ~on_ties]
    odd = (widths < _TIGHT * heavy.min()) | (widths > 2 * heavy.max())
    least = min(LEAST_CLUSTER[0], LEAST_CLUSTER[1] / len(weights))
    return on_ties | (weights < least) | (odd & (weights < _CLUMP_SHARE))


def component_widths(mixture: Components) -> Floats:
    """The geometric mean of each component's standard deviations."""
    return np.exp(np.log(moments(mixture)[1].diagonal(0, 1, 2)).mean(axis=1))


def _far(mixture: Components) -> Bools:
    """(K, K): whether a typical row of the first component is in the tail of the second."""
    means, factors = moments(mixture)
    inverses = np.linalg.inv(factors)
    shifts = np.einsum("kij,ekj->eki", inverses, means[:, None] - means)
    spreads = ((inverses @ factors[:, None]) ** 2).sum(axis=(2, 3))
    return (shifts**2).sum(axis=2) + spreads > chi2_quantile(0.99, mixture.dimension)


def _least_separation(mixture: Components) -> float:
    """Of the closest pair: the Mahalanobis distance, or the like of it where the shapes differ.

    The two terms are those of Bhattacharyya's distance. Pieces of one skewed cluster differ in
    shape, so that counts by half.
    """
    means, factors = moments(mixture)
    first, second = np.triu_indices(len(means), 1)
    scatters, shifts = factors @ factors.mT, (means[first] - means[second])[..., None]
    pooled, own = 0.5 * (scatters[first] + scatters[second]), np.linalg.slogdet(scatters)[1]
    location = (shifts * np.linalg.solve(pooled, shifts)).sum(axis=(1, 2))
    shape = 4 * np.linalg.slogdet(pooled)[1] - 2 * (own[first] + own[second])
    return float(np.sqrt(np.maximum(location, 0.5 * (location + shape)).min(initial=np.inf)))
