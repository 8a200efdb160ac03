"""The covariance forms by name."""

from typing import Any, NamedTuple

from robmix._density.kernels.layout import OWN, PROPORTIONAL, SPHERICAL, TIED


class Form(NamedTuple):
    diagonal: bool
    sharing: int

    def n_parameters(self, count: int, p: int) -> int:
        one = p if self.diagonal else p * (p + 1) // 2
        return {OWN: count * one, TIED: one, PROPORTIONAL: one + count - 1}.get(self.sharing, count)


# In mclust's names: EEI, VEI, VVI, EEE, VEE, VVV and VII.
FORMS = {
    "tied-diag": Form(True, TIED),
    "proportional-diag": Form(True, PROPORTIONAL),
    "diag": Form(True, OWN),
    "tied": Form(False, TIED),
    "proportional": Form(False, PROPORTIONAL),
    "full": Form(False, OWN),
    "spherical": Form(True, SPHERICAL),
}


def check_form(name: Any, family: str, ratio: float | None) -> str:
    """The form, or "auto" where there is a choice."""
    if not isinstance(name, str) or name not in ("auto", *FORMS):
        raise ValueError(
            f"covariance_type must be auto or one of {', '.join(FORMS)}, not {name!r}."
        )
    if ratio is None and family in ("gaussian", "t", "pearson7"):
        return name
    if name not in ("auto", "full"):
        raise ValueError(
            f'covariance_type="{name}" exists for the families gaussian, t and pearson7, and '
            'without eigenvalue_ratio. Otherwise the scatters are "full".'
        )
    return "full"
