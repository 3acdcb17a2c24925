"""The areas' shapes, and distances on a flat map and on the globe."""
