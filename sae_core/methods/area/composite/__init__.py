"""Čiginas's composite estimators."""
