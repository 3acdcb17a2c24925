"""Neighbours, distances and shapes for display."""
