"""Sampling variances: as they were given, bounded, smoothed or pooled."""
