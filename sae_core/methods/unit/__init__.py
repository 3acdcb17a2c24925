"""The space-time unit-level model."""
