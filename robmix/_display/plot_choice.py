"""The criterion over the number of components."""

from typing import Any

import numpy as np

from robmix._display.choice import best_of_each_count, ranked
from robmix._display.panels import label


def has_choice(fit: Any) -> bool:
    return len(best_of_each_count(ranked(fit))) > 1


def draw_choice(axes: Any, fit: Any) -> None:
    """Differences from the winner, on a scale that shows both 2 and 2,000."""
    candidates = ranked(fit)
    chosen, best = candidates[0], best_of_each_count(candidates)

    def points(some: list[dict[str, Any]]) -> Any:
        pairs = [(one["n_components"], one["criterion"] - chosen["criterion"]) for one in some]
        return np.transpose(pairs)

    axes.plot(*points(candidates), "o", color="#BBBBBB", markersize=3)
    axes.plot(*points(best), "o-", color="#333333", markersize=5, linewidth=1.2)
    axes.plot(*points([chosen]), "o", color="black", markersize=12, fillstyle="none")
    axes.set_yscale("symlog", linthresh=10, linscale=1)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_xticks(points(best)[0][:: 1 + len(best) // 20])
    axes.set_ylim(-2, 1.5 * max(points(candidates)[1].max(), 10))
    others = "; grey: other candidates" * (len(candidates) > len(best))
    label(
        axes,
        f"Choice of the model (ring: chosen{others})",
        "components",
        "criterion, behind by",
    )
