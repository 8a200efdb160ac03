"""The default method for lines."""
