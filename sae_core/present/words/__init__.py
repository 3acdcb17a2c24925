"""A fit in sentences and tables, for readers."""
