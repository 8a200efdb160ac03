"""Every method on the same data."""

NAMES = {
    "random_lines": "generators:random_lines",
    "random_clusters": "generators:random_clusters",
    "labelled": "labelled:labelled",
    "responses": "kinds:responses",
    "incomplete": "kinds:incomplete",
    "example": "examples:example",
    "lines_oracle": "oracles:lines_oracle",
    "clusters_oracle": "oracles:clusters_oracle",
    "gaussian_mixture": "rivals:gaussian_mixture",
    "score": "measures:score",
    "covered": "covering:covered",
    "fitted_rows": "examples:fitted_rows",
    "report": "report:summarise",
}
