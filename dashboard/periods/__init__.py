"""All that the pages show of periods: putting files in shape, choosing one, and what changed."""
