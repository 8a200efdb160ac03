"""What several of the papers' studies share."""

NAMES = {"known_variances": "known_labels:variances"}
