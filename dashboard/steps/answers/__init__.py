"""Answers: the verdict, the overall figure, and a map for each question."""
