"""The covariances of the areas' effects: independent, by neighbours, or by distance."""
