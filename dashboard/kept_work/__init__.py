"""The work that is kept on disk for each browser."""
