"""The analyst's diagnostics, each with its finding in words and its chart."""
