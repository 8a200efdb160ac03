"""Zhang (2013): mixture regression with Pearson type VII errors."""

NAMES = {"fit": "fits:fit", "report": "report:summarise"}
