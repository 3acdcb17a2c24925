"""Check: what the files were taken to mean, the open questions, and the method."""
