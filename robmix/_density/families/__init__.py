"""One file for each family of components."""
