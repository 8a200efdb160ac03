"""The workflow's public names.

A Snakefile includes `RULES`, and asks for the rule `outputs`. The others are for a study's own
report and for notebooks (docs/your-report.md). They load on first use, since every job of a cluster
imports this module.
"""

from typing import TYPE_CHECKING, Any

from robmix._pipeline.functions import load as _load
from robmix._pipeline.layout import SHIPPED as _SHIPPED

if TYPE_CHECKING:
    from robmix._pipeline.report.content import Report
    from robmix._pipeline.report.estimands import estimates
    from robmix._pipeline.report.performance import performance
    from robmix._pipeline.report.standard import summarise as standard_report
    from robmix._pipeline.results import Results
    from robmix._pipeline.sample import Sample
    from robmix._pipeline.stored import load_fits

RULES = str(_SHIPPED / "workflow" / "rules" / "all.smk")
_PLACES = {
    "Report": "report.content:Report",
    "Results": "results:Results",
    "Sample": "sample:Sample",
    "estimates": "report.estimands:estimates",
    "load_fits": "stored:load_fits",
    "performance": "report.performance:performance",
    "standard_report": "report.standard:summarise",
}

__all__ = [
    "RULES",
    "Report",
    "Results",
    "Sample",
    "estimates",
    "load_fits",
    "performance",
    "standard_report",
]


def __getattr__(name: str) -> Any:
    if name not in _PLACES:
        raise AttributeError(f"module 'robmix.pipeline' has no attribute {name!r}")
    return _load(f"robmix._pipeline.{_PLACES[name]}")


def __dir__() -> list[str]:
    return __all__
