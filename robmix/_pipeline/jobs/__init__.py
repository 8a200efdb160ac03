"""What one job of the workflow does."""
