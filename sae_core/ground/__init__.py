"""What every floor stands on: specifications, the record of a fit, notices, limits and numerical tools."""
