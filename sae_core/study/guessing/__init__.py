"""All guessing: what a table's columns may be, and the evidence for it."""
