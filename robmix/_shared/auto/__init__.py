"""The default method's model, criterion and search, for lines, densities and experts alike."""
