"""One folder for each shipped study. Its `NAMES` are what its study file calls it by."""
