"""Reading and writing files, and joining them by area id."""
