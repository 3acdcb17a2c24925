"""What is shown of a fit: the settings, the units, the names and the layers."""
