"""The Check step asks where a file could be misread, and one click answers it."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests import made


def test_a_long_table_and_tied_id_columns_are_settled_beside_their_messages(visit, tmp_path):
    codes = np.random.default_rng(1).permutation(36) + 1
    table = made.survey(6, unsampled=0).drop(columns="truth").assign(area=codes)
    pd.concat([table.assign(measure="poor"), table.assign(measure="rich")]).to_csv(tmp_path / "t.csv", index=False)
    made.grid(6).assign(code=codes, OBJECTID=range(1, 37)).to_crs(4326).to_file(tmp_path / "m.geojson")

    user = visit().use(tmp_path / "t.csv", tmp_path / "m.geojson").click("poor").sees("equally well")
    expect(user.page.get_by_text("boundary_id")).to_have_count(0)
    user.choose("Area id in the boundaries", "code")
    first = table[table["area"] == 1].iloc[0]
    user.sees(f"Area 1: {first['direct']:.1f}"[:-1]).sees(f"from {first['n']:.0f} people")
    user.unfold("from reading the files").sees("joined to the column 'code'").drawn("Where the survey has data")
    user.press("where 'measure' is 'poor',").page.get_by_role("button", name="Clear all").first.click()
    user.sees("Which 'measure' do you want to estimate?")
