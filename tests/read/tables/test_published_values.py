"""Cells that are no plain figure: exact codes, bounds, marks, per cents, errors and impossible precisions."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground.file import zipped
from sae_core.ground.notices import Notices
from sae_core.read.cells.oddities import Tally
from sae_core.read.formats import read_table
from tests import made
from tests.read.made_tables import ACS, CLEAN, IDS, MAP, PLAIN, SE, TABLE, Y, acs, columns, file, sheet


@pytest.mark.parametrize("code", ["*****", "-555555555"])
def test_a_controlled_figure_is_exact(fit, code):
    outcome = fit(file("t.csv", acs([60, *Y[1:]], [code, *SE[1:]])), **ACS)
    assert outcome.table["estimate"].iloc[0] == pytest.approx(60, abs=1e-3)
    assert outcome.table["rmse"].iloc[0] < 1e-2
    assert "exact" in outcome.said
    assert "counted as missing" not in outcome.said


INCOMES = (Y * 4000).astype(int)[2:]
BOUNDED = {
    "signs": (["250,000+", "2,500-"], ["***", "***"]),
    "codes": ([250001, 2499], [-333333333, -333333333]),
    "no margins": ([250001, 2499], ["", ""]),
}


@pytest.mark.parametrize("form", BOUNDED)
def test_a_bound_is_named_and_never_crossed(fit, form):
    ends, margins = BOUNDED[form]
    outcome = fit(file("t.csv", acs([*ends, *INCOMES], [*margins, *SE[2:] * 4000])), **ACS)
    top, bottom = outcome.table.iloc[0], outcome.table.iloc[1]
    assert 250_000 <= top["lower"] <= top["estimate"] < top["upper"]
    assert 0 <= bottom["lower"] < bottom["estimate"] <= bottom["upper"] <= 2500
    assert top["bound"].startswith("at least 250,00")
    assert "only a bound" in outcome.said
    without = sae.fit(pd.DataFrame({"id": IDS[2:], "y": INCOMES, "se": SE[2:] * 4000}), **PLAIN)
    np.testing.assert_allclose(outcome.table["estimate"][2:], without.table["estimate"], rtol=1e-5)


@pytest.mark.parametrize("model", ["auto", "direct", "mml"])
def test_every_model_and_its_probabilities_respect_a_bound(model):
    data = file("t.csv", acs(["250,000+", "2,500-", *INCOMES], ["***", "***", *SE[2:] * 4000]))
    result = sae.fit(data, boundaries=MAP, model=model, **ACS)
    assert result.table["estimate"][:2].tolist() == [250_000, 2500]
    if model != "direct":
        assert result.probability_above(200_000).iloc[0] > 0.97
        assert result.probability_above(5000).iloc[1] < 0.03


def test_a_bound_in_a_covariate_is_read_with_a_warning():
    result = sae.fit(file("t.csv", TABLE.assign(x=["65+", *range(15)])), covariates="x", **PLAIN)
    made.same(result, sae.fit(TABLE.assign(x=[65, *range(15)]), covariates="x", **PLAIN))
    assert "'65+'" in made.notice(result, "bounded-values")


MARKS = [
    "(D)",
    "(Z)",
    "S",
    "Suppressed",
    "[c]",
    "[x]",
    "[low]",
    "!",
    "~",
    "#",
    "x",
    "F",
    "...",
    "np",
    "n.p.",
    ":",
    ": c",
    ": @C",
]


@pytest.mark.parametrize("mark", MARKS)
def test_a_suppression_mark_alone_is_missing_and_counted(mark):
    notices = Notices()
    values = read_table(file("t.csv", TABLE.assign(y=[mark, mark, *Y[2:]]))).numbers("y", notices)
    np.testing.assert_array_equal(values, [np.nan, np.nan, *Y[2:]])
    assert "2 cells" in notices[0].message


@pytest.mark.parametrize("cell", ["5k", "1.2m", "1.2 bn", "12 per", "16-24", "3 to 4"])
def test_a_unit_or_a_range_is_no_flag(cell):
    with pytest.raises(sae.InputError, match="text among its numbers"):
        sae.fit(TABLE.assign(y=[cell, *Y[1:]]), **PLAIN)


def test_per_cent_cells_throughout_stay_fractions():
    for data in (columns(Y / 100, SE / 100, percent="BC"), columns(Y / 100, SE / 100, percent="B")):
        np.testing.assert_allclose(sae.fit(data, **PLAIN).table["estimate"], CLEAN["estimate"] / 100, rtol=1e-6)


def test_an_error_cell_is_named(fit):
    outcome = fit(columns([*Y[:3], "#DIV/0!", *Y[4:]], SE), **PLAIN)
    assert outcome.table is None
    assert "'#DIV/0!' in row 5" in outcome.said


def older_workbook(path, first):
    """The first estimate as given, and every other figure as a per-cent cell."""
    if path.suffix == ".xls":
        import xlwt

        book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0.0%")
        page = book.add_sheet("data")
        for row, cells in enumerate([("id", "y", "se"), *zip(IDS, [first, *Y[1:] / 100], SE / 100, strict=True)]):
            for column, cell in enumerate(cells):
                page.row(row).set_cell_error(column, "#DIV/0!") if cell == "#DIV/0!" else page.write(
                    row, column, cell, percent
                )
        return book.save(path)
    text = '<table:table-cell office:value-type="string" {}><text:p>{}</text:p></table:table-cell>'.format
    share = '<table:table-cell office:value-type="percentage" office:value="{}"/>'.format
    start = text('office:string-value="" calcext:value-type="error"' * (first == "#DIV/0!"), first)
    rows = ["".join(text("", name) for name in TABLE)]
    rows += [
        text("", i) + (share(y / 100) if i != IDS[0] else start) + share(se / 100) for i, y, se in TABLE.to_numpy()
    ]
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "calcext")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = f'<office:document {spaces}><table:table table:name="data">{body}</table:table></office:document>'
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<m/>",
        "content.xml": content,
    }
    return path.write_bytes(zipped({name: part.encode() for name, part in parts.items()}))


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_per_cent_and_error_cells_of_other_workbooks(tmp_path, ending):
    older_workbook(path := tmp_path / f"t.{ending}", f"{Y[0]}%")
    np.testing.assert_allclose(sae.fit(path, **PLAIN).table["estimate"], CLEAN["estimate"], rtol=1e-6)
    older_workbook(path, "#DIV/0!")
    with pytest.raises(sae.InputError, match="'#DIV/0!' in row 2"):
        sae.fit(path, **PLAIN)


def test_a_far_code_is_warned_of_and_can_be_declared(fit):
    data = file("t.csv", TABLE.assign(y=[-999, *Y[1:]]))
    assert "may be codes for a missing answer" in fit(data, **PLAIN).said
    outcome = fit(data, missing=["-999"], **PLAIN)
    assert outcome.table["sampled"].tolist() == [False] + [True] * 15
    assert "may be codes" not in outcome.said


@pytest.mark.parametrize(
    ("values", "suspects"),
    [
        ([*range(15, 50), 98, 99], ["98", "99"]),
        ([*range(100)], []),
        ([0, 1] * 20 + [8, 9], ["8", "9"]),
        ([1, 2, 3, 4, 5] * 9 + [8, 8, 9], ["8", "9"]),
        ([*range(10)] * 5, []),
        ([-2, -1, 0, 1, 2] * 9, []),
        ([0, 1200, 56000, -9, -8], ["-9", "-8"]),
        ([10, 480_000, 800_000, 999_999, 999_999], ["999999"]),
        ([12.5, 31.0, 22.1, 999.9], ["999.9"]),
        ([3, 40, 512, 987, 999], []),
        ([3, 5, 8, 70_000], []),
    ],
)
def test_only_codes_that_stand_apart_are_suspected(values, suspects):
    read_table(pd.DataFrame({"v": values})).tallied("v", tally := Tally())
    assert list(tally.suspects()) == [float(code) for code in suspects]


RATES = pd.DataFrame({"id": IDS, "y": Y / 100, "v": 1.5 * Y * (100 - Y) / 1e4 / 80, "n": 80, "people": 9000})


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"se": "v", "n": "n"}, "design effect of 0.00"),
        ({"se": "v", "population_size": "people"}, "more than the population"),
        ({"variance": "root", "n": "large"}, "design effect"),
        ({"variance": "v", "n": "n", "population_size": "people"}, None),
    ],
)
def test_a_precision_that_cannot_be_one_is_questioned(fit, options, said):
    outcome = fit(
        RATES.assign(root=RATES["v"] ** 0.5, large=400)[["id", "y", *options.values()]], id="id", direct="y", **options
    )
    assert ("can hardly hold" in outcome.said) == bool(said)
    assert (said or "") in outcome.said


def test_a_formula_that_was_never_calculated_is_no_unsampled_area():
    rows = [TABLE.columns, [IDS[0], "=10+4", 1.5], *TABLE[1:].itertuples(index=False)]
    with pytest.raises(sae.InputError, match=r"a formula never calculated.* in row 2"):
        sae.fit(sheet(rows), **PLAIN)
