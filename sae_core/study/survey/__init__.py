"""Survey designs, and direct estimates from records."""
