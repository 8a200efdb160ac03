"""Whole fits as plain functions, free of scikit-learn, for the estimators and the studies."""
