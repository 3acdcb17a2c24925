"""Sums that must hold among the rows of any table, whatever its columns and its areas are called."""
