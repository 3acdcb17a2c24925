"""From GPS clusters, boundaries and two rasters to a map with counts."""

import numpy as np
import pandas as pd

import sae_core as sae


def test_clusters_and_rasters_become_a_map_with_counts(visit, tmp_path):
    sample = sae.load_sample("georgia-clusters")
    user = visit().bring(*(sample[role] for role in ("raster", "data", "population_raster", "boundaries")))
    user.sees("Population raster").click("Next: check them").sees("Each dot is a place that the survey visited").drawn()
    user.fit().press("How many?").drawn()
    assert user.map.locator(".atlas-swatch.circle").count() > 1
    table, expected = pd.read_csv(user.table(tmp_path)), sae.fit(**sample).table
    np.testing.assert_allclose(table["total"], expected["total"], rtol=1e-5)
