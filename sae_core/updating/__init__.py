"""Next year: a project's choices and presentation on new files, with a list of what changed."""
