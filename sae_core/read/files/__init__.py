"""A file's bytes: archives, encodings, and why a file could not be read."""
