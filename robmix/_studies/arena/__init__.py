"""Every method on the same data."""

NAMES = {"report": "report:summarise"}
