"""Make the table of `Components` from its parts, from a user's parameters or from a stored fit."""

from typing import Any

import numpy as np

from robmix._density.families.registry import check_family
from robmix._density.kernels.layout import DIAGONAL, LOCATION, TAIL, WEIGHT
from robmix._density.kernels.units import factorise
from robmix._types import Floats


def from_parts(weights: Any, locations: Floats, factors: Floats, slants: Any, tails: Any) -> Floats:
    """Unchecked. Weights, slants and tails may be single numbers.

    factors: (K, p, p), or (K, p) for diagonal scatters.
    """
    count, p = locations.shape
    diagonal = factors.shape == (count, p)
    table = np.empty((count, LOCATION + 2 * p + (p if diagonal else p * p)))
    table[:, WEIGHT], table[:, TAIL], table[:, DIAGONAL] = weights, tails, diagonal
    table[:, LOCATION : LOCATION + p] = locations
    table[:, LOCATION + p : LOCATION + 2 * p] = slants
    table[:, LOCATION + 2 * p :] = factors.reshape(count, -1)
    return table


def from_parameters(
    family: str,
    weights: Any = None,
    locations: Any = None,
    scatters: Any = None,
    skewness: Any = None,
    df: Any = None,
    shape: Any = None,
    rate: Any = None,
) -> Floats:
    """Parameters that the family does not have are ignored."""
    kind = check_family(family)
    if family == "gamma" and (shape is not None or rate is not None):
        shape = _checked("shape", shape, (-1,), True)
        rate = _checked("rate", rate, shape.shape, True)
        locations, scatters = shape / rate, shape / rate**2
    locations = _shaped("locations", locations, (-1, -1))
    _check_gamma(family, locations)
    count, p = locations.shape
    weights = np.ones(count) if weights is None else _shaped("weights", weights, (count,))
    scatters = _shaped("scatters", scatters, (count, p, p))
    skewness = _checked("skewness", skewness, (count, p)) if kind.skewed else 0.0
    tails: Any = 0.0
    if kind.tailed:
        tails = 1 / _checked("df", [df] * count if np.isscalar(df) else df, (count,), True)
    table = from_parts(weights, locations, scatters, skewness, tails)
    if not factorise(table, p):
        _checked("locations", locations, locations.shape)
        _checked("weights", weights, weights.shape, True)
        raise ValueError("scatters must be finite and positive definite.")
    return table


def from_stored(stored: dict[str, Any]) -> Floats:
    """From `Components.to_dict`. A damaged one raises KeyError, TypeError or ValueError."""
    family = stored["family"]
    locations = _checked("locations", stored["locations"], (-1, -1))
    count, p = locations.shape
    shapes = {"weights": (count,), "factors": (count, p, p), "slants": (count, p)}
    if diagonal := np.ndim(stored["factors"]) == 2:
        shapes["factors"] = (count, p)
    weights, factors, slants = (_checked(key, stored[key], shapes[key]) for key in shapes)
    tails = _checked("tails", stored["tails"], (count,), check_family(family).tailed)
    if weights.min() <= 0 or abs(weights.sum() - 1) > 1e-6:
        raise ValueError("weights must be positive and sum to one.")
    if (factors if diagonal else factors.diagonal(0, 1, 2)).min() <= 0:
        raise ValueError("scatters must be positive definite.")
    _check_gamma(family, locations)
    return from_parts(weights, locations, factors if diagonal else np.tril(factors), slants, tails)


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    """An array of this shape, or of any if it is all -1. Last axes of length 1 may be left out."""
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers.") from None
    if value is None or array.size == 0:
        raise ValueError(f"{name} is missing.")
    if array.ndim < len(shape):
        array = array.reshape(array.shape + (1,) * (len(shape) - array.ndim))
    if array.shape != shape and (shape[0] != -1 or array.ndim != len(shape)):
        wanted = str(shape).replace("-1", "any")
        raise ValueError(f"{name} has shape {np.shape(value)}, and should have {wanted}.")
    return array


def _checked(name: str, value: Any, shape: tuple[int, ...], positive: bool = False) -> Floats:
    array = _shaped(name, value, shape)
    if not np.isfinite(array).all() or (positive and array.min() <= 0):
        raise ValueError(f"{name} must be {'positive and ' * positive}finite.")
    return array


def _check_gamma(family: str, locations: Floats) -> None:
    if family == "gamma" and (locations.shape[1] != 1 or locations.min() <= 0):
        raise ValueError("locations of gamma components must be positive, in one dimension.")
