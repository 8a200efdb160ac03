"""Draw the README's picture: one simulated sample, fitted by three methods."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from robmix import MixtureRegression

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "outliers.png"
METHODS = {"normal": "Normal errors", "t": "t errors", "auto": "robmix's default"}
COLOURS = "#0072B2", "#E69F00"


def main() -> None:
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 240)
    y = np.where(rng.random(240) < 0.6, 1 + x, 10 - 0.8 * x) + rng.normal(0, 0.6, 240)
    x[:20], y[:20] = rng.normal(15, 0.5, 20), rng.normal(6, 0.6, 20)
    y[20:36] += rng.uniform(6, 16, 16)

    figure, ends = Figure(figsize=(9, 2.9), layout="constrained"), np.array([[-1.0], [17.0]])
    for axes, (method, title) in zip(
        figure.subplots(1, 3, sharey=True), METHODS.items(), strict=True
    ):
        with warnings.catch_warnings(action="ignore"):
            fit = MixtureRegression(2, method=method).fit(x[:, None], y)
        axes.scatter(x[~fit.outliers_], y[~fit.outliers_], 7, "#888888", linewidths=0)
        axes.scatter(x[fit.outliers_], y[fit.outliers_], 16, "black", marker="x", linewidths=0.8)
        lines = fit.predict_components(ends).T[np.argsort(fit.coef_[:, 0])]
        for line, colour in zip(lines, COLOURS, strict=True):
            axes.plot(ends, line, color=colour, linewidth=2)
        axes.set(title=title, xlabel="x", xlim=ends.ravel(), ylim=(-3, 27), xticks=[0, 5, 10, 15])
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("y")
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
