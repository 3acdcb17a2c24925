"""The areas of a study, and the joining of every file to them by id."""
