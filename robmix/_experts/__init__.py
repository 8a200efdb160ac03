"""Mixtures of experts: lines whose weights depend on the predictors."""
