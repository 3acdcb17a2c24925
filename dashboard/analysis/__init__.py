"""For analysts: Compare, Diagnostics, cross-validation, and several fits at once."""
