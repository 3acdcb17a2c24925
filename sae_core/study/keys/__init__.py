"""Which columns identify an area, and why an id may repeat."""
