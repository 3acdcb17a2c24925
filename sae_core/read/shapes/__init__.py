"""Boundary files, in every format, as repaired shapes."""
