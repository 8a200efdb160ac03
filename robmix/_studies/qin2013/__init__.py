"""Qin and Priebe (2013): maximum Lq-likelihood."""

NAMES = {
    "gross_errors": "generators:gaussian_mixture",
    "gamma_with_chi_square": "generators:gamma_with_chi_square",
    "lagged_pairs": "generators:lagged_pairs",
    "fit_gaussians": "fits:gaussian_mixture",
    "fit_gamma": "fits:gamma",
    "fit_with_rate": "convergence:with_rate",
    "location_intervals": "measures:locations",
    "report": "report:summarise",
}
