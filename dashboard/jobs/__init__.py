"""Long work, run away from the page."""
