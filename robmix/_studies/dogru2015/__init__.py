"""Dogru and Arslan (2015): mixture regression by GM-estimation."""

NAMES = {"fit": "fits:fit", "inference": "measures:inference", "report": "report:summarise"}
