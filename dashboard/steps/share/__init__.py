"""Share: the slide, the documents, the numbers and the project."""
