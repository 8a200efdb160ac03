"""The default method for densities."""
