"""The four steps: Files, Check, Answers and Share."""
