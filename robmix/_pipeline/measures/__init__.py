"""Measures that a study can apply to each fit."""
