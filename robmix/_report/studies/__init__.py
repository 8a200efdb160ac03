"""What each shipped study computes for its report."""
