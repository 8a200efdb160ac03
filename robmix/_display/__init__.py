"""Summaries and plots of a fit, for the estimators and the command line alike."""
