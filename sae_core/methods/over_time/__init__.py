"""Rao and Yu's model over time, and its spatial form."""
