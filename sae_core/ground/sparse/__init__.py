"""Sparse Cholesky factorisation with selected inversion, on dense blocks."""
