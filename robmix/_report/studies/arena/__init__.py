"""The report of the arena."""
