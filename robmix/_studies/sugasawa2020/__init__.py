"""Sugasawa and Kobayashi (2020): weighted complete estimating equations."""

NAMES = {
    "standardised": "generators:standardised",
    "from_robust_clustering": "fits:from_robust_clustering",
    "from_random_skewness": "random_skewness:from_random_skewness",
    "report": "report:summarise",
}
