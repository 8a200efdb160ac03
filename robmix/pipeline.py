"""The workflow's public names.

A Snakefile includes `RULES`, and asks for the rule `outputs`.
"""

from robmix._pipeline.layout import SHIPPED as _SHIPPED

RULES = str(_SHIPPED / "workflow" / "rules" / "all.smk")

__all__ = ["RULES"]
