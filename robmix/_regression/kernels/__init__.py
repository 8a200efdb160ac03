"""The compiled steps for lines."""
