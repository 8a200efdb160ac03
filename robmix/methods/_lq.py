"""Maximum Lq-likelihood."""

from dataclasses import dataclass

from robmix._density.solver import Solver
from robmix._shared.methods import Method
from robmix.methods._lq_density import problem, report, solve


@dataclass(frozen=True)
class Lq(Method):
    """Maximum Lq-likelihood by EM-Lq (Qin and Priebe, 2013).

    Each row counts by the mixture's density to the power 1 - `q`, so q = 1 is maximum likelihood.
    A smaller q resists outliers more, and shrinks the scatters by about that factor.

    q: a number, or "auto" to choose it by parametric bootstrap.
    m_step: "one-step" weights by the last iterate; "iterated" solves each M-step by reweighting.
        Both have the same solutions, and the first is much faster.
    approach: "indirect" fits one more component and drops the widest.
    escort: undo the shrinkage by raising each weighted component to the power q.
    """

    name = "lq"
    models = ("density",)

    q: float | str = 0.95
    m_step: str = "one-step"
    approach: str = "direct"
    escort: bool = False

    def __post_init__(self) -> None:
        self._check("q", 0, 1, "(]", ("auto",))
        self._check_word("m_step", ("one-step", "iterated"))
        self._check_word("approach", ("direct", "indirect"))
        self._check_word("escort", (True, False))

    def _density_solver(self) -> Solver:
        return Solver(
            solve,
            problem,
            report,
            families=("gaussian", "gamma"),
            advice="With few rows for the number of columns, raise q or set eigenvalue_ratio.",
            power=0.0 if isinstance(self.q, str) else 1 - self.q,
            spare=self.approach == "indirect",
        )
