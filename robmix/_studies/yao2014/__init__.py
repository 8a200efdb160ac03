"""Yao, Wei and Yu (2014): mixture regression with t errors."""

NAMES = {"fit": "fits:fit", "report": "report:summarise"}
