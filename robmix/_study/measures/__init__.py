"""Measures that the shipped studies apply to each fit."""
