"""Methods that start from survey records."""
