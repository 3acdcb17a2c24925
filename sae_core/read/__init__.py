"""Bytes to a table or to shapes, and nothing else."""
