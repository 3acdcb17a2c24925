"""Area-level models and composite estimators."""
