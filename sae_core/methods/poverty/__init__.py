"""Poverty maps by empirical best prediction (Molina and Rao, 2010)."""
