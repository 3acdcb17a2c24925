"""Regions, counts and ranks: what several areas make up together."""
