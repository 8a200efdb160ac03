"""The scikit-learn estimators: thin wrappers of `robmix._fitting`."""
