"""The model for real surveys: pooled precision, a likelihood that suits the values, and hierarchical Bayes."""
