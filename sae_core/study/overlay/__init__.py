"""Laying points and rasters over the areas' shapes."""
