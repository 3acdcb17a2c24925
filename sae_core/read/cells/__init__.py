"""What one cell means: numbers, marks, codes, periods and ids."""
