"""The evidence behind the dashboard's first guesses: what columns are called, and what they hold."""
