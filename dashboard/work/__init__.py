"""What one tab holds: its files, what the user has told of them, and its fits. Nothing here draws a page."""
