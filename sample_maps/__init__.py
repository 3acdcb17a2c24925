"""Ready examples. README.md gives their sources and licences, and make_samples.py makes them."""
