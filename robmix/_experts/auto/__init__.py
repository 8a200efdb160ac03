"""The default method for experts."""
