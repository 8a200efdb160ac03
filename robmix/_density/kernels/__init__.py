"""The compiled steps for densities of any family."""
