"""A study over time: its periods, its cells and their checks."""
