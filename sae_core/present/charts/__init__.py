"""Charts, and maps for print."""
