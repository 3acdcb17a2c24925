"""Ids that hold more or less than the other file's, stand-ins for ids, and codes for periods."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.read.cells.periods import time_points
from sae_core.study.joining import levels
from tests import made, three_ways

TABLE = made.survey(5, unsampled=0)
CODES = [str(290010 + 130 * at) for at in range(25)]
NAMES = [first + last for first in ("Ash", "Elm", "Oak", "Fir", "Yew") for last in ("by", "ham", "ton", "wick", "ford")]
CLEAN = sae.fit(TABLE, boundaries=made.grid(5), model="fh", **made.BASIC).table["estimate"].to_numpy()


def fit(ours, theirs, **options):
    return sae.fit(TABLE.assign(area=ours), boundaries=made.grid(5, theirs), model="fh", **made.BASIC, **options)


@pytest.mark.parametrize(
    "longer", ["{code}{check}", "BR{code}", "{code} {name}", "{code} - {name}", "{name} ({code})", "{code}000"]
)
def test_an_id_that_holds_the_other_files_id_and_more(longer):
    longer = [longer.format(code=code, name=name, check=len(name)) for code, name in zip(CODES, NAMES, strict=True)]
    for ours, theirs in ((CODES, longer), (longer, CODES)):
        result = fit(ours, theirs)
        np.testing.assert_allclose(result.table.set_index("area").loc[theirs, "estimate"], CLEAN)
        assert "id-spelling" in made.codes(result)


def test_a_prefix_that_several_areas_share_joins_nothing():
    with pytest.raises(sae.InputError, match="unmatched"):
        fit(CODES, [CODES[at // 2] + str(at % 2) for at in range(25)])


def test_when_nothing_matches_the_refusal_shows_codes_and_not_lengths():
    shapes = made.grid(5, [f"ZZ{at:03d}" for at in range(1, 26)])
    shapes.insert(0, "length", np.sqrt(np.arange(25) + 0.5))
    with pytest.raises(sae.InputError, match="look like 'ZZ001'"):
        sae.fit(TABLE.assign(area=range(1, 26)), boundaries=shapes, **made.BASIC)


def test_thousands_marks_do_not_reach_the_output():
    marked = [f"{int(code):,}" for code in CODES]
    assert sae.fit(TABLE.assign(area=marked), drop=["290,010"], **made.BASIC).table["area"].tolist() == CODES[1:]
    for written in ([f"{code}.0" for code in CODES], [code.replace(",", ".") for code in marked]):
        content = TABLE.assign(area=written).to_csv(index=False, sep=";", decimal=",").encode()
        assert sae.fit(sae.File("t.csv", content=content), **made.BASIC).table["area"].tolist() == CODES
    for mark in " .'":
        assert fit([code.replace(",", mark) for code in marked], CODES).table["area"].tolist() == CODES


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_shapes_with_a_stand_in_for_an_id_join_by_name(interface, sae_command, tmp_path):
    shapes = made.grid(5, ["-99"] * 3 + CODES[3:]).assign(name=NAMES)
    table = TABLE.assign(area=CODES, place=NAMES)
    options = {"data": table, "boundaries": shapes, "boundary_id": "code", "model": "fh"}
    found = three_ways.fit(interface, sae_command, tmp_path, **options, **made.BASIC)
    np.testing.assert_allclose(found.table.loc[NAMES[:3] + CODES[3:], "estimate"], CLEAN, rtol=1e-5)


def test_without_names_such_shapes_are_offered_as_matches():
    with pytest.raises(sae.InputError) as refusal:
        fit(CODES, ["-99"] * 2 + CODES[2:])
    assert refusal.value.question.suggestions[CODES[0]] == ["shape 1", "shape 2"]


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_the_id_na_is_missing_unless_the_map_has_it(interface, sae_command, tmp_path):
    records = pd.DataFrame({"area": [*np.repeat(CODES, 6), "NA", "NA"], "y": np.sin(np.arange(152))})
    options = {"data": records, "id": "area", "value": "y", "model": "fh"}
    for files in ({"boundaries": made.grid(5, CODES)}, {}):
        found = three_ways.fit(interface, sae_command, tmp_path, **options, **files)
        assert list(found.table.index) == CODES and "2 rows whose area is missing" in found.said
    assert fit(["NA", *CODES[1:]], ["NA", *CODES[1:]]).table["sampled"].all()


def test_an_old_code_does_not_hide_the_levels():
    leaves = ["AT11", "AT12", "AT21", "AT22", "DK01", "DK02", "DK03", "HU10", "HU11", "HU12", "HU21", "HU22", "DKZZ"]
    larger = sorted({code[:length] for code in leaves for length in (2, 3)})
    assert levels.suspected_larger(leaves + larger) == larger
    assert levels.suspected_larger([f"D{at}" for at in range(1, 35)]) == []


def test_a_check_digit_of_zero_makes_no_parent():
    assert (
        levels.suspected_larger([f"{350010 + 10 * at}{at * 7 % 10 if at % 10 != 9 else 0}" for at in range(60)]) == []
    )


def test_the_true_cause_is_given_when_there_is_no_area_or_no_table():
    with pytest.raises(sae.InputError, match="only ids in 'the data' are 'all'"):
        sae.fit(TABLE.assign(area="all"), id="area", value="direct")
    with pytest.raises(sae.InputError, match="no rows under them"):
        sae.fit(sae.File("t.csv", content=b"area,direct,variance,x,b\n"), base="b", **made.BASIC)


def test_a_higher_us_summary_level_is_another_level_too():
    counties, metro = [f"0500000US1300{at}" for at in range(1, 8)], "310M500US12060"
    assert levels.stated_larger([*counties, metro]) == [metro]
    assert levels.stated_larger(["9500000US0400001", "9700000US0400002", "9700000US0400003"]) == []


@pytest.mark.parametrize(
    "labels",
    [
        "202103|202104|202201|202202",
        "20213|20214|20221|20222",
        "202102|202201|202202|202301",
        "2020-W52|2020-W53|2021-W01|2021-W02",
        "43466|43556|43647|43739",
        "17897|18262|18628|18993",
        "2008-04-01/P1Y|2009-04-01/P1Y|2010-04-01/P1Y|2011-04-01/P1Y",
        "2008-04-01/2009-03-31|2009-04-01/2010-03-31|2010-04-01/2011-03-31|2011-04-01/2012-03-31",
        "31 Mar 2019|30 Jun 2019|30 Sep 2019|31 Dec 2019",
        "20190930|20191231|20200331|20200630",
        "Nov-19|Dec-19|Jan-20|Feb-20",
        "90-94|95-99|00-04|05-09",
        "98|99|00|01",
    ],
)
def test_periods_that_follow_one_another_are_evenly_spaced(labels):
    points = time_points(sorted(labels := labels.split("|")))
    assert len(steps := set(np.diff([points[label] for label in labels]))) == 1 and steps.pop() > 0


def over_time(labels):
    parts = [made.survey(4, seed=at, unsampled=0).assign(t=label) for at, label in enumerate(labels)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_quarter_codes_give_the_result_of_quarters(interface, sae_command, tmp_path):
    coded, clean = (over_time([f"2021{q}3", f"2021{q}4", f"2022{q}1", f"2022{q}2"]) for q in "0Q")
    found = three_ways.fit(interface, sae_command, tmp_path, data=coded, time="t", model="rao-yu", **made.BASIC)
    np.testing.assert_allclose(
        found.table["mse"], sae.fit(clean, time="t", model="rao-yu", **made.BASIC).table["mse"], rtol=1e-4
    )
    assert "read as quarters" in found.said


def test_codes_with_gaps_of_their_own_are_a_doubt():
    assert "uneven-periods" in made.codes(sae.fit(over_time([1910010, 1910020, 1920010]), time="t", **made.BASIC))
    assert "uneven-periods" not in made.codes(sae.fit(over_time([2001, 2011, 2012]), time="t", **made.BASIC))


def test_totals_over_areas_or_over_periods_are_left_out():
    table = over_time(["2019", "2020"])
    totals = pd.concat([table, table[:1].assign(area="Total", t=""), table[:16].assign(t="Total")])
    made.same(sae.fit(totals, time="t", **made.BASIC), sae.fit(table, time="t", **made.BASIC))


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_a_covariate_with_exactly_that_name_wins(interface, sae_command, tmp_path):
    files = {"data": TABLE.rename(columns={"x": "X"}).assign(X=TABLE["n"]), "covariate_table": TABLE[["area", "x"]]}
    found = three_ways.fit(interface, sae_command, tmp_path, model="fh", **files, **made.BASIC)
    np.testing.assert_allclose(found.table["estimate"], CLEAN, rtol=1e-5)


def test_a_base_with_exactly_that_name_wins_too():
    files = {"data": TABLE.assign(People=TABLE["n"]), "covariate_table": TABLE[["area"]].assign(people=5000)}
    assert (sae.fit(base="people", **files, **made.BASIC).table["base"] == 5000).all()
