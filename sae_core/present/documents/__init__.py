"""The report, the deck and the briefs."""
