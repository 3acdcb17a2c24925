"""The reading of a fit, its findings, and the verdict on them."""
