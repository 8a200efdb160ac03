"""Fit functions that the studies need beyond the three models."""
