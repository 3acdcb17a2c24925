"""One period, group or region of a fit, and the difference between two, each as a record of its own."""
