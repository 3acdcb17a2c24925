"""Cells: each area cut by classes of its people, fitted one by one and added up to groups and to everyone."""
