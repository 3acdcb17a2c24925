"""Where the areas lie, and who neighbours whom."""
