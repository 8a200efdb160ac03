"""Compiled numerical loops. They know nothing of methods, estimators or studies."""
