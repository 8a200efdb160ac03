"""The compiled steps for gates."""
